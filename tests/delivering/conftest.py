import numpy as np
import pandas as pd
import pytest

from multipartition import MultiPartitionClustering

AGREE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]


@pytest.fixture(scope="session")
def survey():
    """Three kinds of people in columns of every type, with blanks. The first five rows answered nothing."""
    rng, size = np.random.default_rng(0), 600
    kind = rng.choice(3, size, p=[0.5, 0.3, 0.2])

    def steps(centres):
        return np.rint(rng.normal(np.take(centres, kind), 1.0)).clip(0, 4).astype(int)

    def words(options, favourites):
        return np.take(
            options, np.where(rng.random(size) < 0.6, np.take(favourites, kind), rng.choice(3, size))
        )

    likes = rng.random((size, 3)) < 0.25 + 0.5 * np.eye(3)[kind]
    table = pd.DataFrame(
        {
            "worded": np.take(AGREE, steps([1, 3, 2])),
            "rating": 1.0 + steps([3, 1, 1]),
            "spend": rng.lognormal(np.take([3, 3.4, 4.2], kind), 0.5).round(2),
            "cluster": words(["a*", '=1+"1"', "<r>ab</r>"], [0, 1, 2]),
            "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.normal(300 * kind, 250).round(), "D"),
            "member": pd.array(rng.random(size) < np.take([0.2, 0.8, 0.5], kind), "boolean"),
            "likes": [
                "; ".join(np.array(["Tea", "Iced tea", "Milk"])[row]) or "None of these" for row in likes
            ],
        }
    )
    table = table.mask((rng.random(table.shape) < 0.05) | (np.arange(size) < 5)[:, None])
    return table.assign(age=rng.normal(40 + 5 * kind, 10).round(), noise=rng.choice(["x", "y", "z"], size))


@pytest.fixture(scope="session")
def fitted(survey):
    return MultiPartitionClustering(blocks=[list(survey)[:7]], n_clusters=3, random_state=0).fit(survey)

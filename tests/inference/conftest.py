import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from multipartition import MultiPartitionClustering


@pytest.fixture(scope="session")
def survey():
    """Simulated: three overlapping classes, of falling size, with two covariates and two outcomes."""
    rng, size = np.random.default_rng(7), 4_000
    age, region = rng.normal(40, 10, size), rng.choice(["east", "north", "west"], size)
    logits = np.column_stack([np.zeros(size), 0.08 * (age - 40) - 0.6, (region == "west") - 1.4])
    z = (rng.random((size, 1)) > softmax(logits, axis=1).cumsum(axis=1)).sum(axis=1)
    items = rng.random((size, 9)) < np.where(z[:, None] == np.arange(9) % 3, 0.78, 0.22)
    voted = np.where(rng.random(size) < np.array([0.2, 0.5, 0.9])[z], "yes", "no")
    table = pd.DataFrame(items.astype(int)).add_prefix("q")
    return table.assign(age=age, region=region, score=2.0 * z + rng.normal(size=size), voted=voted)


@pytest.fixture(scope="session")
def fit_classes():
    def fit(items, n_clusters, weights=None, selection="bins"):
        settings = {"blocks": [list(items)], "n_clusters": n_clusters, "n_jobs": 1, "random_state": 0}
        model = MultiPartitionClustering(selection=selection, local_dependence=False, **settings)
        return model.fit(items, sample_weight=weights)

    return fit


@pytest.fixture(scope="session")
def classes(survey, fit_classes):
    return fit_classes(survey.filter(like="q"), 3)


@pytest.fixture(scope="session")
def correlated():
    """Simulated: two groups far apart, with one trait inside them. Gives the table, the groups and a fit."""
    rng, size = np.random.default_rng(0), 400
    z = rng.random(size) < 0.35
    values = rng.normal(size=(size, 1)) + 0.6 * rng.normal(size=(size, 5)) + np.outer(z, [4, -4, 4, -4, 0])
    table = pd.DataFrame(values).add_prefix("x")
    model = MultiPartitionClustering(blocks=[list(table)], n_jobs=1, random_state=0).fit(table)
    assert model.n_clusters_ == (2,) and model.blocks_[0].n_traits == 1
    return table, z, model

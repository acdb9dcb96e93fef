"""New rows that fit much worse than the fitted ones, and those that only differ. All data is simulated."""

import numpy as np
import pandas as pd
import pytest

from multipartition import MultiPartitionClustering, load

pytestmark = pytest.mark.filterwarnings("error")
TYPES, SCALE = [f"q{k}" for k in range(6)], [f"s{k}" for k in range(6)]


def wave(seed, n_rows=400, shares=(0.5, 0.3, 0.2)):
    """Six answers that three kinds of people give, and six symmetrical ones that a trait drives."""
    rng = np.random.default_rng(seed)
    kinds = rng.choice(3, (n_rows, 1), p=shares)
    by_kind = 2.6 * (kinds == np.arange(6) % 3) - 1 + rng.normal(0, 0.7, (n_rows, 6))
    by_trait = rng.normal(size=(n_rows, 1)) + rng.normal(0, 0.7, (n_rows, 6))
    leanings = np.hstack([by_kind, by_trait])
    return pd.DataFrame(1 + np.digitize(leanings, [-1.4, -0.5, 0.5, 1.4]), columns=TYPES + SCALE)


@pytest.fixture(scope="module")
def model():
    return MultiPartitionClustering(random_state=0).fit(wave(0, 600))


@pytest.mark.parametrize("turned", [["q2"], ["s4"], TYPES])
def test_a_scale_turned_round_is_named(model, turned, tmp_path):
    later = wave(1)
    later[turned] = 6 - later[turned]
    model.save(tmp_path / "model")
    for each in (model, load(tmp_path / "model")):
        with pytest.warns(UserWarning, match="fit the model much worse") as said:
            each.predict(later)
        named = {name for name in later if repr(name) in str(said[0].message)}
        assert named <= set(turned) and len(named) > len(turned) / 2


def test_other_rows_of_the_same_people_bring_no_warning(model):
    later = wave(2, 2_000)
    gapped = later.mask(np.random.default_rng(0).random(later.shape) < 0.4).assign(q0=np.nan)
    for rows in (later, gapped, wave(3, shares=(0, 0, 1)), later[later["q1"] == 3], 6 - later.head(20)):
        assert len(model.predict(rows)) == len(rows)


def test_patterns_without_their_counts_bring_no_warning():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.integers(2, size=(20_000, 1)) ^ (rng.random((20_000, 7)) < 0.08)).add_prefix("q")
    counts = rows.value_counts()
    patterns = counts.index.to_frame(index=False)
    model = MultiPartitionClustering(random_state=0).fit(patterns, sample_weight=counts.to_numpy())
    assert np.array_equal(model.predict(patterns), model.labels_)


def test_an_adjusted_model_allows_for_the_site():
    table = wave(0, 600)[TYPES].assign(site=["a", "b"] * 300)
    table["q0"] = np.where(table["site"] == "b", np.minimum(table["q0"] + 2, 5), table["q0"])
    model = MultiPartitionClustering(adjust_for="site", random_state=0).fit(table)
    model.predict(table[table["site"] == "b"])
    with pytest.warns(UserWarning, match="much worse.*'q1'"):
        model.predict(table.assign(q1=6 - table["q1"]))

"""Every argument names columns in one way, and is matched to the table's rows in one way."""

import numpy as np
import pandas as pd
import pytest

from multipartition import KernelMixture, MultiPartitionClustering
from multipartition.table.column_keys import positions_of
from multipartition.table.parts import Parts
from multipartition.table.row_order import in_row_order

RNG = np.random.default_rng(0)
GROUP = RNG.choice(2, 200, p=[0.7, 0.3])
TABLE = pd.DataFrame(RNG.normal(size=(200, 5)) + 6 * np.outer(GROUP, [1, 1, 1, 0, 0]), columns=list("abcde"))
SORTED = TABLE.sort_values("d")
WEIGHTS = pd.Series(np.where(GROUP, 3.5, 0.5))


def fit(table, weights=None, **settings):
    settings = {"blocks": [list(table.columns[:3])], "n_clusters": 2} | settings
    return MultiPartitionClustering(random_state=0, **settings).fit(table, sample_weight=weights)


@pytest.fixture(scope="module")
def model():
    return fit(TABLE)


@pytest.mark.parametrize(
    ("keys", "names", "positions"),
    [
        ([1, np.int64(3)], ["1", "2", "3"], [0, 2]),
        ([1, "a"], ["a", "b", "2020"], [1, 0]),
        ([0, 2], ["0", "1", "site"], [0, 2]),
        (("a", np.int64(2)), ["('a', 1)", "('a', 2)"], [1]),
        (("b", "a"), ["a", "b"], [1, 0]),
        (pd.Timestamp("2024-01-01"), ["a", "2024-01-01 00:00:00"], [1]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_names_come_before_positions(keys, names, positions):
    assert positions_of(keys, names, "columns") == positions


def test_numbers_that_are_partly_names_bring_a_warning():
    with pytest.warns(UserWarning, match="2 is the name of a column, but 0 is not"):
        assert positions_of([0, 2], ["1", "2", "3"], "blocks") == [0, 1]


@pytest.mark.parametrize("key", [True, -1, 2, "ab", ("a", "c")])
def test_an_unknown_column_is_refused(key):
    with pytest.raises(ValueError, match=r"given names .* not a column"):
        positions_of([key], ["a", "b"], "given")


@pytest.mark.parametrize("names", [pd.RangeIndex(1, 6), pd.MultiIndex.from_product([["lab"], list("abcde")])])
def test_every_argument_takes_the_same_names(names, model):
    table = TABLE.set_axis(names, axis=1)
    named = fit(table, column_types={names[4]: "ignore"})
    assert named.blocks_[0].columns == tuple(map(str, names[:3]))
    assert named.column_types_["type"].iloc[4] == "ignore"
    assert np.array_equal(named.crosstab(table, names[3]), model.crosstab(TABLE, "d"))
    assert np.allclose(named.outcome_means(table, names[3]), model.outcome_means(TABLE, "d"))
    effects = named.covariate_effects(table, [names[3], names[4]])
    assert np.allclose(effects, model.covariate_effects(TABLE, ["d", "e"]))
    assert (named.sample(3, given={names[1]: 0.5}).iloc[:, 1] == 0.5).all()
    assert fit(table, adjust_for=names[3])._model().known == [3]


def test_block_numbers_are_not_taken_for_names():
    table = TABLE.set_axis([4, 3, 2, 1, 0], axis=1)
    assert fit(table, blocks=[0, 0, 0, -1, -1]).blocks_[0].columns == ("4", "3", "2")


@pytest.mark.filterwarnings("error")
def test_a_series_in_another_order_is_aligned_in_every_argument(model):
    share = WEIGHTS[GROUP == 1].sum() / WEIGHTS.sum()
    assert fit(SORTED, WEIGHTS).blocks_[0].proportions.max() == pytest.approx(share, abs=0.01)
    kernel = KernelMixture().fit(SORTED, sample_weight=WEIGHTS, init=pd.get_dummies(GROUP))
    assert kernel.weights_[1] == pytest.approx(share, abs=0.01)
    for each in (model, kernel):
        score = each.score(TABLE, sample_weight=WEIGHTS)
        assert each.score(SORTED, sample_weight=WEIGHTS) == pytest.approx(score)
    assert np.array_equal(model.crosstab(SORTED, pd.Series(GROUP)), np.diag(np.bincount(GROUP)))
    means = model.outcome_means(TABLE, "e", sample_weight=WEIGHTS)
    assert np.allclose(model.outcome_means(SORTED, TABLE["e"], sample_weight=WEIGHTS), means)
    effects = model.covariate_effects(TABLE, ["d", "e"])
    for covariates in (TABLE[["d", "e"]], {"d": TABLE["d"], "e": SORTED["e"].to_numpy()}):
        assert np.allclose(model.covariate_effects(SORTED, covariates), effects)


@pytest.mark.parametrize("lazy_weights", [False, True])
def test_weights_are_aligned_with_a_dask_table(lazy_weights):
    dd = pytest.importorskip("dask.dataframe")
    weights = dd.from_pandas(WEIGHTS, 2) if lazy_weights else WEIGHTS
    parts = Parts.of(dd.from_pandas(SORTED, 2, sort=False), weights)
    assert np.array_equal(np.concatenate(parts.each(lambda part: part.weights)), WEIGHTS[SORTED.index])


def test_other_labels_go_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="matched by position"):
        assert in_row_order(WEIGHTS, TABLE.set_axis(TABLE.index + 1), "sample_weight") is WEIGHTS


def test_labels_that_repeat_cannot_be_aligned():
    waves = pd.concat([TABLE, TABLE])
    assert in_row_order(waves["a"], waves, "column").equals(waves["a"])
    with pytest.raises(ValueError, match="its labels repeat"):
        in_row_order(waves["a"], waves.sort_values("b"), "column")

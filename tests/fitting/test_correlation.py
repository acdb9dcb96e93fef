"""Correlation inside a cluster, trends and repeated columns do not pass for clusters."""

import cases
import numpy as np
import pytest
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score as ari


@pytest.mark.parametrize("seed", range(3))
def test_slices_are_merged(fit, seed):
    case = cases.stress("correlated", seed)
    model = fit(case.table)
    assert sorted(model.n_clusters_) == [2, 3]
    assert cases.row_ari(case.labels, model.labels_.T) > 0.97


def test_the_published_method_merges_nothing(fit):
    model = fit(cases.stress("correlated", 0).table, selection="bins")
    assert model.n_clusters_ == tuple(block.max_clusters for block in model.blocks_)
    assert sum(model.n_clusters_) > 5


@pytest.mark.parametrize("kind", ["normal", "uniform", "skewed", "likert"])
@pytest.mark.parametrize("n_rows", [400, 3000])
def test_a_trend_is_not_a_grouping(fit, kind, n_rows):
    rng = np.random.default_rng(0)
    factor = rng.uniform(-1.7, 1.7, (n_rows, 1)) if kind == "uniform" else rng.normal(size=(n_rows, 1))
    table = factor + 0.7 * rng.normal(size=(n_rows, 6))
    model = fit({"skewed": np.exp(table), "likert": np.clip(np.round(table), -2, 2)}.get(kind, table))
    assert model.n_clusters_ == ()
    assert [len(trend.columns) for trend in model._fitted.trends] == [6]


def test_separate_clusters_on_one_line_stand(fit):
    rng = np.random.default_rng(0)
    truth = rng.integers(4, size=400)
    model = fit(3.0 * truth[:, None] + rng.normal(size=(400, 5)))
    assert model.n_clusters_ == (4,)
    assert ari(truth, model.labels_[:, 0]) > 0.98


def test_a_small_step_shared_by_all_clusters_is_not_a_grouping(fit):
    rng = np.random.default_rng(0)
    pose, light = rng.integers(3, size=600), rng.integers(2, size=(600, 1))
    table = 25.0 * (pose[:, None] == np.arange(18) % 3) + 2.0 * light + rng.normal(size=(600, 18))
    model = fit(table)
    assert ari(pose, model.labels_[:, 0]) == 1
    assert ari(2 * pose + light[:, 0], model.predict(table, n_clusters={0: 6})[:, 0]) > 0.95


def test_partitions_nest_from_the_finest_to_two(fit):
    table = cases.stress("correlated", 0).table
    model = fit(table)
    finer = None
    for count in range(model.blocks_[0].max_clusters, 1, -1):
        found = model.predict_proba(table, n_clusters={0: count})[0]
        assert found.shape == (500, count)
        assert (np.diff(found.sum(axis=0)) < 1).all()
        if finer is not None:
            assert np.isclose(found[:, :, None], finer[:, None, :]).all(axis=0).sum() == count - 1
        finer = found
    with pytest.raises(ValueError, match="offers 2 to"):
        model.predict(table, n_clusters=99)
    with pytest.raises(ValueError, match="names block 5"):
        model.predict(table, n_clusters={5: 2})


def test_copies_of_a_column_change_nothing(fit, clear):
    table, _ = clear()
    jitter = np.random.default_rng(1).normal(size=(2, len(table)))
    copies = table.assign(
        a_again=table.a0 * 2.54,
        a_nearly=table.a0 + 0.05 * jitter[0],
        noise_again=-table.noise0,
        noise_nearly=table.noise0 + 0.1 * jitter[1],
        side=np.where(table.noise1 > 0, "up", "down"),
        side_again=np.where(table.noise1 > 0, "yes", "no"),
    )
    model = fit(copies)
    assert model.n_clusters_ == (3, 2)
    assert model.feature_blocks_[12:].tolist()[:4] == [0, 0, -1, -1]
    assert len(model._fitted.duplicates) == 5
    assert (model.labels_ == fit(table).labels_).mean() > 0.995


def test_repeated_rows_do_not_make_columns_copies(fit):
    assert fit(np.random.default_rng(0).random((15, 30)).repeat(3, axis=0))._fitted.duplicates == {}


def test_a_dependent_pair_is_not_a_block(fit):
    table = np.random.default_rng(0).normal(size=(800, 8))
    table[:, 1] += 1.5 * table[:, 0]
    assert fit(table).n_clusters_ == ()


def test_zero_inflated_columns_keep_their_information(fit):
    rng = np.random.default_rng(0)
    truth = rng.random(800) < 0.5
    table = np.exp(rng.normal(size=(800, 24)) + 4 * truth[:, None]) * (rng.random((800, 24)) < 0.25)
    assert ari(truth, fit(table).labels_[:, 0]) > 0.9


def test_long_category_lists_show_their_gaps(fit):
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=600)
    table = np.char.add("level ", (8 * truth[:, None] + rng.integers(8, size=(600, 4))).astype(str))
    model = fit(table.astype(object))
    assert ari(truth, model.labels_[:, 0]) == 1
    assert "well separated" in str(model.summary())


def test_wine_cultivars(fit):
    wine = load_wine()
    assert ari(wine.target, fit(wine.data).labels_[:, 0]) > 0.85

"""The model decides which columns go together: groups first, then scales. All tables are simulated."""

import cases
import numpy as np
import pandas as pd
import pytest
import truths
from sklearn.metrics import adjusted_rand_score as ari

from multipartition import MultiPartitionClustering


def fit(table, sample_weight=None, **settings):
    return MultiPartitionClustering(random_state=0, **settings).fit(table, sample_weight=sample_weight)


def themes_of(model):
    return sorted(sorted(theme.columns) for theme in (*model.blocks_, *model.trends_))


def ratings(leanings, reach=1.0):
    """`reach` is how readily each row uses the ends of the scale."""
    return 1 + np.digitize(leanings * reach, [-1.3, -0.45, 0.45, 1.3])


def test_hardly_any_clear_grouping_is_lost():
    lost = []
    for seed in range(30):
        case = truths.any_shape(np.random.default_rng([7, seed]), 300)
        found = fit(case.table).labels_.T
        for block, truth in enumerate(case.labels.T):
            own = case.table.loc[:, case.blocks == block]
            told = cases.row_ari(truth[:, None], fit(own, blocks=[list(own)]).labels_.T)
            if told > 0.8:
                lost.append(told - cases.row_ari(truth[:, None], found) > 0.2)
    assert len(lost) > 40
    assert sum(lost) <= 2


@pytest.mark.parametrize("size", np.linspace(0.4, 1.6, 5))
def test_no_common_factor_hides_three_plain_groups(size):
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=600)
    table = 4.0 * (truth[:, None] == np.arange(6) % 3) + size * rng.normal(size=(600, 1))
    model = fit(table + rng.normal(size=(600, 6)))
    assert model.feature_blocks_.tolist() == [0] * 6
    assert ari(truth, model.labels_[:, 0]) > 0.95


@pytest.mark.parametrize("correlation", [0.3, 0.6])
def test_closely_related_scales_come_apart(correlation):
    rng = np.random.default_rng(0)
    traits = correlation**0.5 * rng.normal(size=(800, 1)) + (1 - correlation) ** 0.5 * rng.normal(
        size=(800, 4)
    )
    items = ratings(0.75 * traits.repeat(7, axis=1) + 0.66 * rng.normal(size=(800, 28)))
    table = pd.DataFrame(items, columns=[f"s{k // 7}_{k % 7}" for k in range(28)])
    model = fit(table)
    assert model.n_clusters_ == ()
    assert themes_of(model) == [list(table.columns[at : at + 7]) for at in range(0, 28, 7)]


@pytest.mark.parametrize("seed", range(3))
def test_using_the_ends_of_a_scale_is_no_grouping(seed):
    rng = np.random.default_rng(seed)
    model = fit(ratings(truths._traits(rng, 1500, 10, 2), reach=rng.lognormal(0, 0.45, (1500, 1))))
    assert model.n_clusters_ == ()


def test_a_filled_in_mean_opens_no_gap_between_two_ratings():
    table = ratings(truths._traits(np.random.default_rng(0), 500, 7, 2) + 0.4).astype(float)
    table[np.arange(14), np.arange(14) % 7] = 3.4
    table[np.arange(14, 28), np.arange(14) % 7] = 3.6
    assert fit(table).n_clusters_ == ()


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_grouping_survives_beside_a_wide_related_one(seed):
    rng = np.random.default_rng(seed)
    wide, narrow, shared = rng.integers(3, size=800), rng.integers(2, size=800), rng.normal(size=(800, 1))
    many = 3.0 * (wide[:, None] == np.arange(18) % 3) + 0.8 * shared + rng.normal(size=(800, 18))
    few = 4.0 * narrow[:, None] + 0.8 * shared + 0.6 * rng.normal(size=(800, 3))
    model = fit(np.hstack([many, few]))
    assert model.feature_blocks_.tolist() == [0] * 18 + [1] * 3
    assert cases.row_ari(np.column_stack([wide, narrow]), model.labels_.T) > 0.95


def test_a_few_columns_that_correlate_with_a_block_stay_a_trend():
    rng = np.random.default_rng(0)
    truth, trait = rng.integers(3, size=1500), rng.normal(size=(1500, 1))
    block = 3.0 * (truth[:, None] == np.arange(9) % 3) + rng.normal(size=(1500, 9))
    block += 0.55 * trait + 0.85 * rng.normal(size=(1500, 1))
    model = fit(np.hstack([block, trait + 0.6 * rng.normal(size=(1500, 5))]))
    assert model.feature_blocks_.tolist() == [0] * 9 + [-1] * 5
    assert [len(trend.columns) for trend in model.trends_] == [5]


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_rows_and_columns_and_the_scale_of_weights_change_nothing(seed):
    rng = np.random.default_rng(seed)
    table = truths.any_shape(rng, 300).table
    weights, rows = rng.lognormal(0, 0.5, 300), rng.permutation(300)
    first = fit(table, weights)
    second = fit(table.iloc[rows, rng.permutation(table.shape[1])], 1.1 * weights[rows])
    assert themes_of(first) == themes_of(second)
    assert (first.labels_[rows] == second.labels_).mean() > 0.995


@pytest.mark.filterwarnings("ignore:The search ended on the limit")
def test_the_limit_on_blocks_holds_on_many_rows():
    rng = np.random.default_rng(0)
    first, second, third = rng.integers(2, size=(3, 6000, 1))
    shared = rng.normal(size=(6000, 1))
    table = np.hstack([5.0 * first + shared * [1, 1, -1, -1], *[4.0 * second] * 4, *[3.0 * third] * 3])
    model = fit(table + rng.normal(size=(6000, 11)), max_blocks=1)
    assert len(model.n_clusters_) == 1


@pytest.mark.parametrize("seed", range(6))
def test_no_cluster_is_empty_and_an_alternative_has_the_count_in_its_name(seed):
    table = truths.any_shape(np.random.default_rng([1, seed]), 300).table
    model = fit(table, blocks=[list(table)[:8]], n_clusters=3 + seed)
    assert set(model.labels_[:, 0]) == set(range(3 + seed))
    others = model.alternatives(table)
    assert others.nunique().tolist() == [int(name.split("_")[3]) for name in others]


def test_a_cluster_keeps_finer_components_that_fit_its_shape():
    rng = np.random.default_rng(0)
    truth, trait = rng.integers(2, size=(3000, 1)), rng.normal(size=(3000, 1))
    bent = np.where(np.arange(6) % 2, trait, 0.7 * trait**2) + 0.4 * rng.normal(size=(3000, 6))
    seen, unseen = np.split(bent + 7 * truth * [1, 1, -1, -1, 1, -1], 2)
    model = fit(seen)
    assert ari(truth[:1500, 0], model.labels_[:, 0]) > 0.99
    assert model.blocks_[0].max_clusters > 2
    assert model.score(unseen) > fit(seen, n_clusters=2).score(unseen) + 0.1


def test_a_faint_trait_through_very_many_columns_is_not_cut_into_slices():
    rng = np.random.default_rng(0)
    truth, trait = rng.integers(3, size=100), rng.normal(size=(100, 1))
    marks = 2.5 * (truth[:, None] == np.arange(30) % 3) + rng.normal(size=(100, 30))
    model = fit(np.hstack([marks, trait * rng.uniform(0.2, 0.45, 1200) + rng.normal(size=(100, 1200))]))
    assert cases.row_ari(truth[:, None], model.labels_.T) > 0.95
    assert len(model.blocks_) + len(model.trends_) <= 4
    assert max(len(theme.columns) for theme in (*model.blocks_, *model.trends_)) > 600

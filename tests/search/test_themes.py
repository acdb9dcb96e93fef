"""Related groupings come apart, and one grouping stays whole. All tables are simulated."""

import cases
import numpy as np
import pandas as pd
import pytest
import truths
from sklearn.metrics import adjusted_rand_score as ari

from multipartition import MultiPartitionClustering


def fit(table, **settings):
    return MultiPartitionClustering(random_state=0, **settings).fit(table)


def themes_of(model):
    return sorted(sorted(theme.columns) for theme in (*model.blocks_, *model.trends_))


def scales(rng, n_scales, n_rows=400, width=5):
    """Batteries of one trait each, all correlated at 0.2."""
    traits = 0.2**0.5 * rng.normal(size=(n_rows, 1)) + 0.8**0.5 * rng.normal(size=(n_rows, n_scales))
    items = traits.repeat(width, axis=1) + 0.7 * rng.normal(size=(n_rows, n_scales * width))
    return pd.DataFrame(items, columns=[f"s{k // width:02}_{k % width}" for k in range(items.shape[1])])


@pytest.mark.parametrize("seed", [1, 4])
def test_related_batteries_come_apart_and_a_scale_stays_a_trend(seed):
    case = truths.questionnaire(np.random.default_rng([0, seed]))
    model = fit(case.table)
    assert themes_of(model) == sorted(sorted(case.table.columns[case.blocks == b]) for b in range(5))
    assert [set(trend.columns) for trend in model.trends_] == [set(case.table.columns[case.blocks == 4])]
    assert cases.row_ari(case.labels, model.labels_.T) > 0.9
    assert model.summary()["links"]


def test_a_pair_of_coordinates_is_not_multiplied_into_the_block_beside_it():
    rng = np.random.default_rng(0)
    town, kind = rng.integers(4, size=600), rng.integers(3, size=600)
    places = np.array([[41, -74], [34, -118], [42, -88], [30, -95]])[town] + rng.normal(0, 0.3, (600, 2))
    answers = np.clip(
        np.round(2 + 2 * (kind[:, None] == np.arange(9) % 3) + rng.normal(0, 0.7, (600, 9))), 1, 5
    )
    model = fit(np.hstack([places, answers]))
    assert sorted(model.n_clusters_) == [3, 4]
    assert cases.row_ari(np.column_stack([town, kind]), model.labels_.T) > 0.97


def test_every_one_of_many_themes_is_found():
    table = scales(np.random.default_rng(0), 25)
    assert themes_of(fit(table)) == [list(table.columns[at : at + 5]) for at in range(0, 125, 5)]


def test_a_count_holds_in_each_theme():
    assert fit(scales(np.random.default_rng(0), 5), n_clusters=4).n_clusters_ == (4,) * 5


def test_a_column_that_no_single_other_shows_joins_its_theme():
    rng = np.random.default_rng(0)
    trait = rng.normal(size=(600, 1))
    table = trait * [*[0.5] * 30, 0.25] + rng.normal(size=(600, 31))
    assert np.abs(np.corrcoef(table.T)[-1, :-1]).max() < 0.2
    assert [len(trend.columns) for trend in fit(table).trends_] == [31]


def test_columns_that_mark_different_clusters_are_one_block():
    rng = np.random.default_rng(0)
    truth = rng.integers(5, size=800)
    own_traits = rng.normal(size=(800, 5))[:, np.arange(20) % 5]
    table = 5.0 * (truth[:, None] == np.arange(20) % 5) + 0.6 * own_traits + rng.normal(size=(800, 20))
    model = fit(table)
    assert model.n_clusters_ == (5,)
    assert ari(truth, model.labels_[:, 0]) > 0.99


def test_two_groupings_under_one_shared_step_stay_two():
    rng = np.random.default_rng(0)
    poses, light = rng.integers(3, size=(2, 600)), rng.integers(3, size=(600, 1))
    halves = [12.0 * rng.normal(size=(3, 30))[pose] for pose in poses]
    table = np.hstack(halves) + 2.0 * light + 0.3 * rng.normal(size=(600, 60))
    model = fit(table)
    assert cases.row_ari(poses.T, model.labels_.T) == 1


def test_threads_do_not_change_the_themes():
    table = truths.questionnaire(np.random.default_rng([0, 1])).table[:800]
    one, two = fit(table, n_jobs=1), fit(table, n_jobs=2)
    assert np.array_equal(one.score_samples(table), two.score_samples(table))
    assert one.alternatives(table).equals(two.alternatives(table))


@pytest.mark.parametrize("seed", range(3))
def test_heavy_tails_are_no_groups(seed):
    rng = np.random.default_rng(seed)
    assert fit(truths._traits(rng, 1500, 8, 3) / np.sqrt(rng.chisquare(4, (1500, 1)) / 4)).n_clusters_ == ()


def test_classes_on_many_items_are_not_left_as_two_nested_blocks():
    assert fit(truths.draw(truths.many_items, 0).table).n_clusters_ == (3,)


def test_a_pair_with_a_gap_is_a_block_though_a_third_column_follows_it_by_chance():
    assert fit(truths.draw(truths.two_columns, 4).table).n_clusters_ == (2,)


def test_far_more_columns_than_rows_are_not_cut_into_many_themes():
    rng = np.random.default_rng(0)
    truth, loadings = rng.integers(3, size=50), rng.normal(size=(6, 900)) * (rng.random((6, 900)) < 0.3)
    table = (
        rng.normal(size=(3, 900))[truth] + rng.normal(size=(50, 6)) @ loadings + rng.normal(size=(50, 900))
    )
    model = fit(table)
    assert len(themes_of(model)) <= 3
    assert ari(truth, model.labels_[:, 0]) > 0.9

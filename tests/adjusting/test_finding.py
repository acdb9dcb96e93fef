"""The groups behind known columns are found, and none are invented."""

import numpy as np
import pandas as pd
import pytest
from adjusting.sites import SHIFTS, SITES, assert_finds, clean_measures, fit, measures, people, ratings
from sklearn.metrics import adjusted_rand_score


@pytest.mark.parametrize("uneven", [0, 0.7])
@pytest.mark.parametrize("make", [measures, ratings])
def test_a_site_keeps_its_own_mix_of_groups(make, uneven):
    table, groups = make(uneven=uneven)
    assert_finds(model := fit(table), groups)
    assert model.feature_blocks_[-1] == -1


def test_latent_classes_in_yes_no_answers_keep_their_shares():
    table, groups = ratings(1500, uneven=0.6, cuts=[0.3])
    assert_finds(fit(table), groups, 0.8)


def test_labels_are_adjusted():
    rng, groups, sites = people(1200, 0, 0.3)
    liking = 2.5 * ((groups[:, None] + np.arange(8))[:, :, None] % 4 == np.arange(4))
    liking += rng.normal(0, 1.2, (4, 8, 4))[sites] + rng.gumbel(size=liking.shape)
    assert_finds(
        fit(pd.DataFrame(np.array(list("abcd"))[liking.argmax(2)]).assign(site=SITES[sites])), groups
    )


def test_a_curve_and_sites_together_with_gaps_and_a_typing_error():
    table, groups = measures(1200)
    rng = np.random.default_rng(5)
    age = rng.uniform(1, 18, len(table))
    cells = table.drop(columns="site") + np.log(age)[:, None] * rng.normal(0, 6, 6)
    cells = cells.mask(rng.random(cells.shape) < 0.1)
    cells.iloc[3, 2] = 1e7
    assert_finds(fit(cells.assign(site=table["site"], age=age), adjust_for=["site", "age"]), groups)


def test_many_small_sites_are_not_pooled():
    rng, groups, _ = people(900, 0)
    sites = rng.integers(60, size=900)
    table = pd.DataFrame(clean_measures(rng, groups) + rng.normal(0, 4, (60, 6))[sites])
    assert_finds(fit(table.assign(site=[f"s{k}" for k in sites])), groups)


def test_sites_that_multiply_skewed_columns():
    rng, groups, sites = people(1200, 0, 0.3)
    cells = np.exp(0.4 * clean_measures(rng, groups) + SHIFTS[sites] / 5)
    assert_finds(fit(pd.DataFrame(cells).assign(site=sites)), groups)


def test_two_groupings_that_both_differ_by_site():
    rng, first, sites = people(1200, 0, 0.5)
    second = np.where(rng.random(1200) < 0.5, (3 - sites) % 3, rng.integers(3, size=1200))
    cells = np.hstack([clean_measures(rng, groups) + SHIFTS[sites] for groups in (first, second)])
    model = fit(pd.DataFrame(cells).assign(site=SITES[sites]))
    for groups in (first, second):
        assert max(adjusted_rand_score(groups, labels) for labels in model.labels_.T) > 0.9


@pytest.mark.parametrize(
    "cells",
    [
        lambda rng, shifts: rng.normal(shifts),
        lambda rng, shifts: rng.normal(shifts * 2, 3).round(),
        lambda rng, shifts: np.maximum(rng.normal(shifts / 5), 0),
        lambda rng, shifts: rng.poisson(np.exp(1.5 + shifts / 5)),
        lambda rng, shifts: rng.normal(shifts / 5) > 0,
        lambda rng, shifts: shifts,
    ],
    ids=["measures", "rounded", "zeros", "counts", "flags", "facts of the site"],
)
def test_sites_and_noise_are_no_groups(cells):
    rng, _, sites = people(800, 0)
    table = pd.DataFrame(cells(rng, SHIFTS[sites])).assign(x=rng.normal(size=800), y=rng.normal(size=800))
    assert fit(table.assign(site=SITES[sites])).n_clusters_ == ()


def test_a_small_group_is_shrunk_towards_the_rest():
    rng, groups, sites = people(600, 0)
    table = pd.DataFrame(clean_measures(rng, groups)).assign(site=SITES[sites], x=rng.normal(sites))
    table.loc[:1, "site"] = "tiny"
    moves = list(fit(table)._model().adjustment.moves.values())[:6]
    assert max(np.abs(move.shifts).max() for move in moves) < 0.45  # two rows alone would give about 1.5


def test_derived_columns_are_still_found():
    table, groups = measures()
    table = table.assign(total=table["m0"] + table["m1"], coast=table["site"].isin(SITES[:2]))
    assert_finds(model := fit(table), groups)
    drawn = model.sample(200)
    np.testing.assert_allclose(drawn["total"], drawn["m0"] + drawn["m1"], atol=1e-3)
    assert drawn["coast"].equals(drawn["site"].isin(SITES[:2]))


@pytest.mark.parametrize(
    "settings",
    [
        {"selection": "bins"},
        {"local_dependence": False, "refit": None},
        {"blocks": [[f"m{j}" for j in range(6)]], "n_clusters": 3, "adjust_for": 0},
    ],
)
def test_it_goes_with_other_settings(settings):
    table, groups = measures(600)
    assert_finds(fit(table[["site", *table.columns[:6]]], **settings), groups)


def test_counts_are_repeated_rows():
    table, _ = ratings(cuts=[0.3])
    patterns = table.value_counts().reset_index()
    counted = fit(patterns[table.columns], patterns["count"])
    assert adjusted_rand_score(fit(table).labels_[:, 0], counted.predict(table)[:, 0]) > 0.95


def test_rows_with_little_weight_do_not_set_the_shifts():
    (table, groups), (other, _) = measures(), measures(seed=1)
    both = pd.concat(
        [table, other.assign(site=other["site"].map(dict(zip(SITES, SITES[::-1], strict=True))))]
    )
    assert adjusted_rand_score(groups, fit(both, np.repeat([1.5, 1e-5], 900)).predict(table)[:, 0]) > 0.9


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"adjust_for": ["sight", "stie"]}, "'sight', which is not a column"),
        ({"adjust_for": "id"}, "'id', which is set aside .row ID"),
        ({"adjust_for": "pair"}, "150 labels in 300 rows"),
        ({"adjust_for": pd.Series(["a"] * 300)}, "add them as a column"),
        ({"column_types": {"site": "ignore"}}, "'site', which is set aside"),
        ({"blocks": [["m0", "m1", "site"]]}, "it is in adjust_for"),
    ],
)
def test_refusals_name_their_cause(settings, words):
    table = measures(300)[0].assign(id=[f"r{k}" for k in range(300)], pair=[f"p{k // 2}" for k in range(300)])
    with pytest.raises(ValueError, match=words):
        fit(table, **settings)

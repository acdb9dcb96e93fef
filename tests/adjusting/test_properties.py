"""Two properties, over all kinds of column: no effect, no change; and a real effect is as good as absent."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from adjusting.sites import SITES, fit, people
from sklearn.metrics import adjusted_rand_score

N_ROWS, N_COLUMNS = 600, 9


def labels(rng, leanings, effects):
    liking = np.stack([2 * leanings - 2 + effects, -effects, effects[:, ::-1] - 1], axis=2)
    return np.array(list("abc"))[(liking + rng.gumbel(size=liking.shape)).argmax(axis=2)]


def amounts_with_zeros(rng, leanings, effects):
    amounts = np.exp(0.6 * (1.3 * leanings + rng.normal(size=leanings.shape)) + 2 * effects).round(3)
    return amounts * (rng.logistic(size=leanings.shape) + effects > -1.4)


def noisy(shape):
    return lambda rng, leanings, effects: shape(leanings + rng.normal(size=leanings.shape), effects)


# Each makes cells from the clusters' leanings, 0 or 3, and the rows' effects, about 0.7 in size.
KINDS = {
    "measures": noisy(lambda x, effects: x * np.exp(effects[:, ::-1] / 3) + 6 * effects),
    "rounded": noisy(lambda x, effects: (3 * x + 8 * effects).round()),
    "amounts": noisy(lambda x, effects: np.exp(2 * x + 4 * effects).round(3)),
    "skewed and shifted": noisy(lambda x, effects: np.exp(0.6 * x) + 20 * effects),
    "left tail": noisy(lambda x, effects: 100 - np.exp(0.6 * x + effects)),
    "both tails": lambda rng, x, effects: 2 * x + rng.standard_t(2, x.shape) + 10 * effects,
    "zeros": amounts_with_zeros,
    "counts": lambda rng, x, effects: rng.poisson(np.exp(1 + 0.6 * x + effects)),
    "spread counts": lambda rng, x, effects: rng.negative_binomial(
        5, 5 / (5 + np.exp(2 + 0.7 * x + effects))
    ),
    "ratings": noisy(lambda x, effects: 1 + np.digitize(x + effects, [-0.6, 0.5, 1.7, 2.9])),
    "flags": noisy(lambda x, effects: x + effects > 1.5),
    "labels": labels,
}


def tables(kind, seed, has_groups=True, by_age=False, uneven=0.0):
    """The same simulated rows without an effect and with one, and their known column."""
    rng, groups, sites = people(N_ROWS, seed, uneven)
    leanings = 3.0 * (groups[:, None] == np.arange(N_COLUMNS) % 3) * has_groups
    age, sizes = rng.uniform(1, 18, N_ROWS), rng.normal(0, 0.7, (4, N_COLUMNS))
    effects = 1.5 * (np.log(age) - 2)[:, None] * sizes[0] if by_age else sizes[sites]
    clean, moved = (
        pd.DataFrame(KINDS[kind](np.random.default_rng([seed, 1]), leanings, each)).add_prefix("c")
        for each in (0 * effects, effects)
    )
    return clean, moved, age if by_age else SITES[sites]


@cache
def plain_fit(kind, seed, has_groups):
    model = fit(tables(kind, seed, has_groups)[0], adjust_for=None)
    assert model.n_clusters_ == (3,) * has_groups
    return model


def assert_alike(adjusted, plain, least):
    assert adjusted.n_clusters_ == plain.n_clusters_
    for ours, theirs in zip(adjusted.labels_.T, plain.labels_.T, strict=True):
        assert adjusted_rand_score(ours, theirs) > least


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_adjusting_for_a_column_with_no_effect_changes_almost_nothing(seed, kind):
    for has_groups in (True, False):
        table, _, known = tables(kind, seed, has_groups, by_age=seed % 2)
        plain = plain_fit(kind, seed, has_groups)
        assert_alike(fit(table.assign(site=known)), plain, 0.97)
        # An effect on one other column makes the fit estimate effects on these too.
        other = 5 * pd.Series(known).rank(pct=True) + np.random.default_rng(0).normal(size=N_ROWS)
        assert_alike(fit(table.assign(site=known, other=other)), plain, 0.9)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_fit_adjusted_for_an_effect_matches_that_of_the_rows_without_it(seed, kind):
    _, moved, known = tables(kind, seed, by_age=seed % 3 == 2, uneven=0.4 * (seed % 3))
    assert_alike(fit(moved.assign(site=known)), plain_fit(kind, seed, True), 0.85)
    _, moved, known = tables(kind, seed, has_groups=False, by_age=seed % 3 == 1)
    assert fit(moved.assign(site=known)).n_clusters_ == ()

"""Simulated tables in which sites differ more than the three groups behind them."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from multipartition import MultiPartitionClustering

SITES = np.array(["east", "north", "south", "west"])
SHIFTS = np.random.default_rng(1).normal(0, 5, (4, 6))
STRETCHES = np.random.default_rng(2).uniform(0.6, 1.7, (4, 6))
HABITS = np.random.default_rng(3).normal(0, 0.9, (4, 9))


def people(n_rows, seed, uneven=0.0):
    """With `uneven`, that share of each group lives at a site of its own."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(3, n_rows, p=[0.5, 0.3, 0.2])
    return rng, groups, np.where(rng.random(n_rows) < uneven, groups, rng.integers(4, size=n_rows))


def clean_measures(rng, groups):
    return rng.normal(size=(len(groups), 6)) + 3 * (groups[:, None] == np.arange(6) % 3)


def measures(n_rows=900, seed=0, uneven=0.0):
    rng, groups, sites = people(n_rows, seed, uneven)
    cells = clean_measures(rng, groups) * STRETCHES[sites] + SHIFTS[sites]
    return pd.DataFrame(cells).add_prefix("m").assign(site=SITES[sites]), groups


def ratings(n_rows=1200, seed=0, uneven=0.0, cuts=(-1.4, -0.5, 0.5, 1.4), trait=0.0):
    rng, groups, sites = people(n_rows, seed, uneven)
    leanings = 2.4 * (groups[:, None] == np.arange(9) % 3) - 0.9 + HABITS[sites]
    leanings += rng.normal(0, 0.8, leanings.shape) + trait * rng.normal(size=(n_rows, 1))
    return pd.DataFrame(1 + np.digitize(leanings, cuts)).add_prefix("q").assign(site=SITES[sites]), groups


def fit(table, sample_weight=None, **settings):
    model = MultiPartitionClustering(**{"adjust_for": ["site"], "random_state": 0} | settings)
    return model.fit(table, sample_weight=sample_weight)


def assert_finds(model, groups, least=0.9):
    assert model.n_clusters_ == (3,)
    assert adjusted_rand_score(groups, np.asarray(model.labels_)[:, 0]) > least

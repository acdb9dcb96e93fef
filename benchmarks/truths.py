"""Simulated tables of two sorts: those with groups that must be found, and those with none to find.

Sizes and strengths are drawn afresh for each seed, so that no single setting can be tuned to.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from cases import Case, _case
from scipy.special import expit, ndtri

Rng = np.random.Generator


def _likert(x: np.ndarray, rng: Rng, skew: float = 0.0) -> np.ndarray:
    cuts = np.array([-1.3, -0.45, 0.45, 1.3]) + skew + rng.normal(0, 0.15, (x.shape[1], 4))
    return 1 + (x[:, :, None] > np.sort(cuts, axis=1)).sum(axis=2)


def _traits(
    rng: Rng, n: int, n_items: int, n_traits: int = 1, loading: tuple[float, float] = (0.6, 0.8)
) -> np.ndarray:
    """Unit-variance items, each driven by one of several normal traits that correlate at 0.3."""
    traits = 0.3**0.5 * rng.normal(size=(n, 1)) + 0.7**0.5 * rng.normal(size=(n, n_traits))
    loadings = rng.uniform(*loading, n_items)
    return traits[:, np.arange(n_items) % n_traits] * loadings + rng.normal(size=(n, n_items)) * np.sqrt(
        1 - loadings**2
    )


def _profiles(rng: Rng, k: int, n_items: int) -> np.ndarray:
    """Rows of zeros and ones, any two of which differ in at least half of the items."""
    half = np.arange(n_items) < n_items // 2
    other = np.arange(n_items) % 2 == 0
    return np.array([np.ones(n_items), np.zeros(n_items), half, other][:k], float)[
        :, rng.permutation(n_items)
    ]


def _one(x: np.ndarray, z: np.ndarray, rng: Rng, noise: int = 0) -> Case:
    columns = [*x.T, *rng.normal(size=(noise, len(x)))]
    return _case(columns, [z], [0] * x.shape[1] + [-1] * noise, rng)


def yes_no(rng: Rng, n: int) -> Case:
    k = rng.integers(2, 5)
    z, slip = rng.integers(k, size=n), rng.uniform(0.1, 0.18)
    chances = np.abs(_profiles(rng, k, {2: 5, 3: 8, 4: 12}[k]) - slip)
    return _one((rng.random((n, chances.shape[1])) < chances[z]).astype(int), z, rng)


def many_items(rng: Rng, n: int) -> Case:
    z, chances = rng.integers(3, size=n), np.abs(_profiles(rng, 3, 60) - 0.25)
    return _one((rng.random((n, 60)) < chances[z]).astype(int), z, rng)


def likert(rng: Rng, n: int) -> Case:
    z = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    return _one(_likert((_profiles(rng, 3, 10)[z] - 0.5) * 1.6 + rng.normal(0, 0.7, (n, 10)), rng), z, rng)


def levels(rng: Rng, n: int) -> Case:
    """Low, middle and high on every column, with real gaps between them."""
    z = rng.integers(3, size=n)
    return _one(z[:, None] * rng.uniform(1.5, 2.1, 8) + rng.normal(size=(n, 8)), z, rng)


def shapes(rng: Rng, n: int) -> Case:
    """Size drives every column, and the groups differ only in proportions."""
    z, contrast = rng.integers(2, size=n), rng.permutation([1, 1, 0, 0, -1, -1])
    logs = 0.25 * rng.normal(size=(n, 1)) + 0.025 * (rng.normal(size=(n, 6)) + 2.8 * z[:, None] * contrast)
    return _one(np.exp(logs) * rng.uniform(10, 50, 6), z, rng)


def hidden(rng: Rng, n: int) -> Case:
    """A trait runs through nine columns, and two groups differ in three of them."""
    z = rng.integers(2, size=n)
    return _one(_traits(rng, n, 9, loading=(0.7, 0.85)) + 2.6 * z[:, None] * (np.arange(9) < 3), z, rng)


def tilted(rng: Rng, n: int) -> Case:
    """Each group has its own correlations and spread."""
    z, x = rng.integers(3, size=n), np.empty((n, 6))
    for g in range(3):
        axes = np.linalg.qr(rng.normal(size=(6, 6)))[0] * [2.0, 1.3, 0.6, 0.5, 0.4, 0.3]
        x[z == g] = rng.normal(size=((z == g).sum(), 6)) @ axes.T + 2.2 * (np.arange(6) % 3 == g)
    return _one(x, z, rng)


def two_columns(rng: Rng, n: int) -> Case:
    k = rng.integers(2, 4)
    z = rng.integers(k, size=n)
    return _one(np.array([[0, 0], [5, 4], [-1, 7]])[z] + rng.normal(size=(n, 2)), z, rng, noise=4)


def two_views(rng: Rng, n: int) -> Case:
    """Two groupings, each over twelve columns that fall into three correlated families."""
    z = np.array([rng.integers(3, size=n), rng.integers(2, size=n)])
    x = [
        _traits(rng, n, 12, 3, (0.8, 0.9)) + 2.6 * _profiles(rng, k, 12)[labels]
        for labels, k in zip(z, (3, 2), strict=True)
    ]
    return _case(list(np.hstack(x).T), z, np.repeat([0, 1], 12), rng)


def linked_views(rng: Rng, n: int) -> Case:
    """Two groupings that are related, as real ones are, but far from the same."""
    n, first = 8 * n, rng.integers(3, size=8 * n)
    z = np.array([first, np.where(rng.random(n) < 0.35, first, rng.integers(3, size=n))])
    x = [rng.normal(size=(n, 6)) + 2.4 * (labels[:, None] == np.arange(6) % 3) for labels in z]
    return _case(list(np.hstack(x).T), z, np.repeat([0, 1], 6), rng)


def families(rng: Rng, n: int, n_columns: int) -> Case:
    """Three clear groups, on any number of columns that fall into five correlated families."""
    z = rng.integers(3, size=n)
    return _one(_traits(rng, n, n_columns, 5, (0.7, 0.9)) + 2.0 * _profiles(rng, 3, n_columns)[z], z, rng)


def questionnaire(rng: Rng, n_rows: int | None = None, n_themes: int = 5) -> Case:
    """Batteries of ratings with classes, and a last one with only a scale.

    One outlook and one habit of agreeing run through all of them.
    """
    n = n_rows or int(rng.choice([1000, 2000, 4000]))
    outlook, agreeing = rng.normal(size=n), rng.normal(0, rng.uniform(0.2, 0.35), (n, 1))
    labels, items = [], []
    for k in (*rng.choice([2, 3, 3, 4], n_themes - 1), 1):
        width, leaning = int(rng.integers(8, 15)), 0.65 * outlook + 0.76 * rng.normal(size=n)
        z = np.digitize(leaning, ndtri(np.arange(1, k) / k))
        centres = 1.7 * (_profiles(rng, k, width)[z] - 0.5) if k > 1 else 0.8 * leaning[:, None]
        items.append(_likert(centres + agreeing + rng.normal(0, 0.65, (n, width)), rng))
        labels += [z] if k > 1 else []
    return _case(
        list(np.hstack(items).T), labels, np.repeat(range(n_themes), [x.shape[1] for x in items]), rng
    )


def skewed_scale(rng: Rng, n: int) -> np.ndarray:
    return _likert(_traits(rng, n, rng.integers(6, 13)), rng, skew=rng.uniform(0.7, 1.2))


def five_traits(rng: Rng, n: int) -> np.ndarray:
    return _likert(_traits(rng, n, 25, 5), rng, skew=rng.uniform(-0.7, 0))


def test_items(rng: Rng, n: int) -> np.ndarray:
    chances = expit(rng.uniform(1, 2, 20) * (rng.normal(size=(n, 1)) - rng.normal(size=20)))
    return (rng.random((n, 20)) < chances).astype(int)


def sizes(rng: Rng, n: int) -> np.ndarray:
    return np.round(np.exp(1.2 * _traits(rng, n, 8, 2, (0.8, 0.95)) + rng.uniform(2, 6, 8)))


def curved(rng: Rng, n: int) -> np.ndarray:
    age = rng.random((n, 1))
    return np.hstack([age, age**2, np.sqrt(age), 1 - np.exp(-4 * age), expit(6 * age - 3)]) + rng.normal(
        0, 0.06, (n, 5)
    )


def heavy_tails(rng: Rng, n: int) -> np.ndarray:
    return _traits(rng, n, 8, 2) / np.sqrt(rng.chisquare(5, (n, 1)) / 5)


def totals(rng: Rng, n: int) -> np.ndarray:
    parts = rng.gamma(3, size=(n, 4))
    total = parts.sum(axis=1, keepdims=True)
    return np.hstack([parts, total, parts[:, :2] / total])


GROUPS = (yes_no, many_items, likert, levels, shapes, hidden, tilted, two_columns, two_views, linked_views)
NO_GROUPS = (skewed_scale, five_traits, test_items, sizes, curved, heavy_tails, totals)


def draw(kind: Callable[[Rng, int], Case | np.ndarray], seed: int) -> Case:
    rng = np.random.default_rng([seed, sum(map(ord, kind.__name__))])
    made = kind(rng, int(rng.choice([300, 800, 2500])))
    if isinstance(made, Case):
        return made
    return Case(pd.DataFrame(made).add_prefix("v"), np.empty((len(made), 0), int))


def any_shape(rng: np.random.Generator, n: int) -> Case:
    """Up to three related groupings of any width and strength, measured or rated, under common factors."""
    outlook, tables, labels = rng.normal(size=n), [], []
    for count in rng.choice([2, 3, 3, 4], rng.integers(1, 4)):
        width, tie = rng.choice([3, 4, 6, 9, 12]), rng.uniform(0, 0.6)
        leaning = tie * outlook + np.sqrt(1 - tie**2) * rng.normal(size=n)
        z = np.digitize(leaning, np.quantile(leaning, np.cumsum(rng.dirichlet(np.full(count, 8)))[:-1]))
        marked = np.arange(count)[:, None] == np.arange(width) % count
        centres = rng.uniform(2.5, 4.5) * (marked if rng.random() < 0.5 else rng.normal(0, 0.6, marked.shape))
        cells = centres[z] + rng.uniform(0, 1.5) * rng.normal(size=(n, 1)) + rng.normal(size=(n, width))
        cells = (cells - cells.mean(axis=0)) / cells.std(axis=0)
        tables.append([cells, np.exp(cells), np.digitize(cells, [-1.2, -0.4, 0.4, 1.2])][rng.integers(3)])
        labels.append(z)
    blocks = np.repeat(range(len(tables)), [table.shape[1] for table in tables])
    return Case(pd.DataFrame(np.hstack(tables)).add_prefix("x"), np.column_stack(labels), blocks)

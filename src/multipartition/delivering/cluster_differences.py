"""How much one column differs between clusters, and whether chance would explain it.

The statistic is Pearson's for levels and the between-cluster sum of squares for a number. It is referred
to a chi-square with its own mean and variance, as in the second-order correction of Rao and Scott. Those
come from the rows themselves, which allows for uneven weights, unequal spreads and thin cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._types import Floats, Integers
from ..inference.block_rows import RowWeights


class Comparison(NamedTuple):
    values: Floats  # (levels, clusters + 1): shares or means, the last of all rows; NaN where there is no row
    strength: float
    p: float
    deviation: float  # of a number in all rows; NaN for levels


def compare_levels(codes: Integers, labels: Integers, weights: RowWeights, n_clusters: int) -> Comparison:
    """`codes` count from 0 the levels that occur."""
    shape = (n_clusters, int(codes.max()) + 1)
    masses, squares = (
        np.bincount(labels * shape[1] + codes, each, shape[0] * shape[1]).reshape(shape).astype(float)
        for each in (weights.values, weights.squares)
    )
    sizes, overall = masses.sum(axis=1), masses.sum(axis=0) / masses.sum()
    strength, p = _tested(sizes, masses, squares, _similarities(overall), shape[1] - 1, weights)
    return Comparison(np.column_stack([_per_cluster(masses, sizes).T, overall]), strength, p, np.nan)


def compare_means(numbers: Floats, labels: Integers, weights: RowWeights, n_clusters: int) -> Comparison:
    unit = float(np.abs(numbers).max()) or 1.0  # so that no square overflows
    mean = np.average(numbers / unit, weights=weights.values)
    centred = numbers / unit - mean
    deviation = float(np.sqrt(np.average(centred**2, weights=weights.values))) if np.ptp(centred) else 0.0
    scores = centred / (deviation or np.inf)
    sizes, sums, squares = (
        np.bincount(labels, each, n_clusters).astype(float)
        for each in (weights.values, weights.values * scores, weights.squares * scores**2)
    )
    strength, p = _tested(
        sizes, sums[:, None], squares[:, None], np.ones((1, 1)), int(deviation > 0), weights
    )
    means = mean + deviation * np.append(_per_cluster(sums[:, None], sizes), 0.0)
    return Comparison(unit * means[None], strength, p, unit * deviation)


def holm_adjusted(p: Floats) -> Floats:
    """Holm's correction, which bounds the chance of even one false find. NaN is a test that was not made."""
    order, adjusted = np.argsort(p)[: np.count_nonzero(~np.isnan(p))], np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1.0)
    return adjusted


def _per_cluster(sums: Floats, sizes: Floats) -> Floats:
    return sums / np.where(sizes > 0, sizes, np.nan)[:, None]


def _similarities(shares: Floats) -> Floats:
    """The inner products of the levels' indicators, once those are centred and whitened."""
    return np.diag(1 / shares) - 1


def _tested(
    sizes: Floats, sums: Floats, squares: Floats, of_values: Floats, n_free: int, weights: RowWeights
) -> tuple[float, float]:
    """The strength and the p-value, from each cluster's sums by the weights and by their squares."""
    present, total = sizes > 0, sizes.sum()
    if not (n_contrasts := int(present.sum()) - 1) or not n_free:
        return 0.0, np.nan
    sums, squares, of_clusters = sums[present], squares[present], _similarities(sizes[present] / total)
    statistic = max(float(((of_clusters @ sums @ of_values) * sums).sum()), 0.0)
    mean = np.diag(of_clusters) @ squares @ np.diag(of_values)
    half_variance = ((of_clusters**2 @ squares @ of_values**2) * squares).sum()
    p = float(chdtrc(mean**2 / half_variance, statistic * mean / half_variance))
    # What chance alone would give is taken off, or a column with few rows or many levels would lead.
    chance = n_contrasts * n_free / max(total**2 / weights.squares.sum() - 1, 1e-9)
    room = min(n_contrasts, n_free) - chance
    share = (statistic / total**2 - chance) / room if room > 1e-9 else 0.0
    return float(np.sqrt(np.clip(share, 0, 1))), p

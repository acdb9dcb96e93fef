"""Whether the other columns depend on a known one at all, and whether as a curve or as groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betaincc, chdtrc, ndtri

from .._types import Floats
from ..table.binning import Distinct
from ..table.column import Column
from .correlations import real_squares
from .known import Known

_MATTERS, _ARE_GROUPS = 0.01, 1e-5  # p-values; a curve is kept unless it is plainly wrong
_LEAST_SHARE, _LEAST_RATIO = 0.02, 3.0  # of some column's variance beyond a curve, and its F ratio
_MOST_KURTOSIS = 8.0


def known_columns(
    positions: Sequence[int],
    others: Sequence[int],
    columns: Sequence[Column],
    numbers: Mapping[int, Floats],
    weights: Floats,
) -> tuple[Known, ...]:
    """Read each known column in the form that the `others` call for, and note whether it matters to them."""
    features = np.vstack([_features(columns[p], numbers[p], weights) for p in others]).T
    found = []
    for p in positions:
        known, *groups = Known.forms(p, columns[p], numbers[p], weights)
        rows = np.flatnonzero(known.steps(numbers[p]) >= 0)
        roots, total = np.sqrt(weights[rows])[:, None], float(weights[rows].sum())
        centred = (features[rows] - weights[rows] @ features[rows] / total) * roots
        left, rank = _unexplained(centred, known.terms(numbers[p][rows]).multiply(roots))
        matters = _chance(centred, left, rank - 1, total - 1) < _MATTERS
        if groups and _is_rough(left, groups[0].terms(numbers[p][rows]).multiply(roots), rank, total):
            known, matters = groups[0], True
        found.append(replace(known, matters=matters))
    return tuple(found)


def _is_rough(left: Floats, groups: Any, rank: int, total: float) -> bool:
    """Tell whether the terms of `groups` explain much of what a curve of this `rank` has `left`.

    A feature with long tails is not asked, since one of its rows alone in a group would seem explained.
    """
    squares = left**2
    left = left[:, len(left) * (squares**2).sum(axis=0) < _MOST_KURTOSIS * squares.sum(axis=0) ** 2]
    least, size = _unexplained(left, groups)
    extra, free, share = size - rank, total - rank, _explained(left, least).max(initial=0)
    is_large = share > _LEAST_SHARE and share * (free - extra) > _LEAST_RATIO * extra * (1 - share)
    return is_large and _chance(left, least, extra, free) < _ARE_GROUPS


def _features(column: Column, cells: Floats, weights: Floats) -> Floats:
    """Return (any, rows): whether a row has each label, or its normal score and that score's square."""
    seen, distinct = ~np.isnan(cells), Distinct.of(cells, weights)
    shares, codes = distinct.masses / distinct.total, np.searchsorted(distinct.values, cells)
    if column.kind == "categorical" or len(shares) <= 2:
        by_value = np.eye(len(shares))[int(len(shares) == 2) :]
    else:
        scores = ndtri((shares.cumsum() - shares / 2).clip(1e-6, 1 - 1e-6))
        by_value = np.array([scores, scores**2])
    return (by_value - (by_value @ shares)[:, None])[:, codes.clip(0, len(shares) - 1)] * seen


def _unexplained(features: Floats, terms: Any) -> tuple[Floats, int]:
    """Return the residuals of a regression on the sparse `terms`, and the rank of those."""
    strengths, axes = np.linalg.eigh((terms.T @ terms).toarray())
    kept = strengths > 1e-9 * strengths.max()
    slopes = axes[:, kept] / strengths[kept] @ (axes[:, kept].T @ (terms.T @ features))
    return features - terms @ slopes, int(kept.sum())


def _explained(before: Floats, after: Floats) -> Floats:
    return 1 - ((after**2).sum(axis=0) + 1e-9) / ((before**2).sum(axis=0) + 1e-9)


def _chance(before: Floats, after: Floats, n_terms: int, n_free: float) -> float:
    """Return the lesser p-value of two tests: for one feature that depends on the terms, and for many.

    The first is an F test with Bonferroni's correction. The second sums the features' explained shares,
    and takes the sum's spread from their correlations, as Satterthwaite's approximation does.
    """
    lengths = np.linalg.norm(before, axis=0)
    if not (0 < n_terms < n_free and (varies := lengths > 1e-4).any()):
        return 1.0
    shares = _explained(before, after)[varies].clip(0, 1)
    of_one = len(shares) * betaincc(n_terms / 2, (n_free - n_terms) / 2, shares.max())

    squares = len(shares) + real_squares(before[:, varies])[0]
    unit = squares * (1 - n_terms / n_free) / len(shares) / n_free
    return float(min(of_one, chdtrc(len(shares) * n_terms / n_free / unit, shares.sum() / unit)))

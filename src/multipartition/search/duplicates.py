"""Columns that repeat another. Counted twice, they would pass for clusters."""

from collections.abc import Sequence

import numpy as np

from .._types import Floats
from ..mixture.problem import Problem
from .dependence import Dependence

_SAME_RANKS = 0.98
_SAME_RANKS_WITH_TRAITS = 0.9995  # traits can carry any lower correlation, and its signal with it
_SAME_LEVELS = 0.99
_MIN_ROWS = 20


def find_duplicates(problem: Problem, dependence: Dependence, numbers: Sequence[Floats]) -> dict[int, int]:
    """Each repeating column, with the column that stands for it."""
    evidence = dependence.neighbours[1][:, 0]
    strong = np.flatnonzero(problem.eligible & (evidence > 0.4 * problem.n_rows)).tolist()
    suspects = np.array(
        sorted(strong, key=lambda j: (np.isnan(numbers[j]).sum(), -problem.n_free[j])), np.intp
    )
    close = dependence.within(suspects) > 0.4 * problem.n_rows
    ranks = {j: _ranks(numbers[j]) for j in strong}
    least = _SAME_RANKS_WITH_TRAITS if problem.settings.traits else _SAME_RANKS
    found: dict[int, int] = {}
    stands = np.zeros(len(suspects), bool)
    for k, j in enumerate(suspects.tolist()):
        for other in suspects[stands & close[k]].tolist():
            measured = problem.bins[j].cells.widths.any() and problem.bins[other].cells.widths.any()
            ordered = problem.bins[j].ordered and problem.bins[other].ordered
            pair = ranks[j], ranks[other]
            if _same_order(*pair, least) if measured else _same_levels(*pair, ordered):
                found[j] = other
                break
        else:
            stands[k] = True
    return found


def _ranks(numbers: Floats) -> Floats:
    ordered = np.sort(numbers)
    middles = (np.searchsorted(ordered, numbers) + np.searchsorted(ordered, numbers, "right")) / 2
    return np.where(np.isnan(numbers), np.nan, middles)


def _same_order(first: Floats, second: Floats, least: float) -> bool:
    """The ranks agree, and also without the commonest value: shared zeros are not enough."""
    both = ~np.isnan(first + second)
    first, second = first[both], second[both]
    if len(first) < _MIN_ROWS or _correlation(first, second) < least:
        return False
    values, counts = np.unique(first, return_counts=True)
    varied = first != values[counts.argmax()]
    return _correlation(first[varied], second[varied]) > 1 - 5 * (1 - least)


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(abs(first @ second) / (np.sqrt((first @ first) * (second @ second)) + 1e-300))


def _same_levels(first: Floats, second: Floats, ordered: bool) -> bool:
    """Each column's level tells the other's, on nearly all rows outside its commonest level."""
    both = ~np.isnan(first + second)
    if both.sum() < _MIN_ROWS or (ordered and _correlation(first[both], second[both]) < 0.9):
        return False
    a, b = (np.unique(column[both], return_inverse=True)[1] for column in (first, second))
    if max(a.max(), b.max()) > 2 * min(a.max(), b.max()):
        return False
    joint = np.zeros((a.max() + 1, b.max() + 1))
    np.add.at(joint, (a, b), 1)
    misses = len(a) - min(joint.max(axis=0).sum(), joint.max(axis=1).sum())
    return bool(misses <= 2 * (1 - _SAME_LEVELS) * (len(a) - joint.sum(axis=1).max()))

"""Gaps that were filled with the column's mean or median before the table came here."""

from collections.abc import Iterator

import numpy as np

from ..._types import Floats
from ...files.text import text_of
from ...table.column import Column
from ..guess import Draft, Guess, Topic

_FILLED = Topic(
    "filled gaps",
    "many cells hold its {}, as if gaps were filled with it, and those rows can pass for a cluster",
    "Empty those cells: the model takes missing ones as they are",
    True,
)
_LEAST_CELLS, _LEAST_SHARE = 8, 0.02
_SPIKE = 3  # times as common as any other value
_CLOSE = 0.05  # deviations
_LEAST_VALUES = 13


def _claim(draft: Draft) -> Iterator[Column]:
    if not (columns := [column for column in draft.numeric() if column.kind == "continuous"]):
        return
    ordered = np.sort([draft.glance(column).some for column in columns])
    run = max(_LEAST_CELLS, int(_LEAST_SHARE * ordered.shape[1])) - 1
    is_inside = (ordered > ordered[:, :1]) & (ordered < np.fmax.reduce(ordered, axis=1)[:, None])
    for k in np.flatnonzero(((ordered[:, run:] == ordered[:, :-run]) & is_inside[:, run:]).any(axis=1)):
        numbers = draft.numbers(columns[k])
        with np.errstate(all="ignore"):  # numbers too large to square
            filler = _filler(numbers[~np.isnan(numbers)])
        if filler:
            yield _FILLED.noted(columns[k], filler)


def _filler(numbers: Floats) -> str:
    """Which of the mean and the median of the other cells stands out, if either does."""
    values, counts = np.unique(numbers, return_counts=True)
    fractions = np.flatnonzero(values != np.rint(values))
    if len(fractions) == 1 and len(values) > 2:  # as 3.27 does among answers from 1 to 5
        place = fractions[0]
    elif len(values) < _LEAST_VALUES or counts.max() < _SPIKE * np.partition(counts, -2)[-2]:
        return ""
    else:
        place = counts.argmax()
    value, others = values[place], numbers[numbers != values[place]]
    rounding = 0.5 * 10.0 ** -len(text_of(value).partition(".")[2])
    # Zero is the natural middle of many a column, so it must be the mean exactly.
    slack = 1e-6 * others.std() + (min(rounding, _CLOSE * others.std()) if value else 0)
    if abs(others.mean() - value) <= slack:
        return "mean"
    return "median" if value and _is_median(value, others) else ""


def _is_median(value: float, others: Floats) -> bool:
    """Cells that held the median all along are not among the `others`, so it is only near their middle."""
    return bool(abs((others < value).mean() - 0.5) <= 0.02 + 1 / len(others))


GUESS = Guess(_claim, (_FILLED,))

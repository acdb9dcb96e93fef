"""Where each column's numbers lie, so that codes and other units are noticed in new rows."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..._types import Floats
from ...table.column import Column
from ..guess import Draft, Glance, Guess, is_numeric

_FAR = 4  # ranges
_TAIL = 0.01
_TOP_CELLS, _TOP_STEP = 5, 0.02  # and share of the rows, which the tail of a count does not reach
_PAST_SHORT_CODES, _BELOW_NINETIES = 9.5, 95.0


def _claim(draft: Draft) -> Iterator[Column]:
    earlier = {name for name, choice in draft.chosen.items() if isinstance(choice, Column)}
    columns = [
        column for column in draft.columns.values() if is_numeric(column) and column.name not in earlier
    ]
    if not (glances := [draft.glance(column) for column in columns]):
        return
    ranges = Counter((glance.low, glance.high) for glance in glances)
    refuses = any(text.startswith("-") and len(text) == 2 for column in columns for text in column.missing)
    for column, glance, usual in zip(columns, glances, _middles(glances).tolist(), strict=True):
        ends = (glance.low, glance.high) if column.kind == "ordinal" else tuple(usual)
        bounds = (
            ()
            if column.name in draft.chosen
            else _bounds(column, glance, refuses, ranges[glance.low, glance.high] > 1)
        )
        measured = object.__new__(Column)  # `replace` takes long enough to show in a wide table
        vars(measured).update(vars(column), usual=ends if ends[0] < ends[1] else (), bounds=bounds)
        yield measured


def _middles(glances: list[Glance]) -> Floats:
    """The range of each column without its tails, and without its zeros, which are alike in any unit."""
    numbers = np.array([glance.some for glance in glances])
    numbers = np.sort(np.where(numbers == 0, np.nan, numbers))
    last = (~np.isnan(numbers)).sum(axis=1).clip(1) - 1
    tail = (_TAIL * last).astype(np.intp)
    return np.take_along_axis(numbers, np.column_stack([tail, last - tail]), axis=1)


def _bounds(column: Column, glance: Glance, refuses: bool, is_shared: bool) -> tuple[float, ...]:
    """`refuses` if the table has a small negative code, and `is_shared` if other columns have these ends."""
    _, low, high, some = glance
    reach = _FAR * (high - low)
    if not math.isfinite(abs(low) + abs(high) + reach):
        return ()
    floor = (-0.5 if refuses else -_PAST_SHORT_CODES) if low >= 0 else min(low - reach, -_PAST_SHORT_CODES)
    if column.kind != "ordinal":
        return floor, max(high + reach, _BELOW_NINETIES)
    steps, counts = np.unique(some[~np.isnan(some)], return_counts=True)
    if len(steps) == high - low + 1 and counts[-1] >= max(_TOP_CELLS, _TOP_STEP * counts.sum()):  # a scale
        floor = -0.5 if low >= 0 else low - 1.5
        if is_shared:
            return floor, high + 1.5
    return floor, max(high + reach, _PAST_SHORT_CODES)


GUESS = Guess(_claim)

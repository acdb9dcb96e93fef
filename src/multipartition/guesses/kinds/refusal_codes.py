"""Numbers such as -99 and 999, whose very look tells that they stand for "no answer"."""

from collections.abc import Iterator

import numpy as np

from ..._types import Floats
from ...files.text import text_of
from ...table.code_numbers import CODES
from ...table.column import Column
from ..guess import SET_TYPE, Draft, Guess, Topic
from ..plain_columns import retyped

_MOST_ON_A_SIDE = 4
_FEW_VALUES = 12
RECURRING = 3  # cells


_FAR = Topic("codes", "{} read as missing, being far from the other values", f"To keep it, {SET_TYPE}", True)


def _claim(draft: Draft) -> Iterator[Column]:
    for column in draft.numeric():
        glance = draft.glance(column)
        if glance.low in CODES or glance.high in CODES:
            numbers = draft.numbers(column)
            if texts := tuple(map(text_of, refusal_codes(numbers[~np.isnan(numbers)]))):
                yield _FAR.noted(retyped(column, draft.cells[column.name], texts), ", ".join(texts))


def refusal_codes(numbers: Floats) -> list[float]:
    """The usual codes that lie far outside the other `numbers`, none of which is NaN."""
    values, counts = np.unique(numbers, return_counts=True)
    low, high = 0, len(values)
    while low < high and values[low] < 0 and values[low] in CODES:
        low += 1
    while low < high and values[high - 1] > 0 and values[high - 1] in CODES:
        high -= 1
    if high - low < 2:
        return []
    # From the inside out, a candidate that is near the rest joins it.
    while high < len(values) and not _is_far(values[high], counts[high:].sum(), values[low:high]):
        high += 1
    while low > 0 and not _is_far(values[low - 1], counts[:low].sum(), values[low:high]):
        low -= 1
    sides = values[:low].tolist(), values[high:].tolist()
    return [code for side in sides if len(side) <= _MOST_ON_A_SIDE for code in side]


def _is_far(code: float, count: int, rest: Floats) -> bool:
    span, gap = rest[-1] - rest[0], max(code - rest[-1], rest[0] - code)
    if code < 0 <= rest[0] and (count >= RECURRING or code < -9):
        return True  # the only thing below zero
    if len(rest) > _FEW_VALUES:
        return bool(gap >= (2 if count >= RECURRING else 8) * span)
    if span < 2 * len(rest) and (rest == np.rint(rest)).all():  # a scale
        return bool(gap >= (span if count >= RECURRING else 5 * span))
    return bool(gap >= 8 * span)  # a price list such as 19, 29, 99 is not one


GUESS = Guess(_claim, (_FAR,))

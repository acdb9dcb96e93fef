"""Numbers such as -99 and 999 that stand for "no answer"."""

from collections.abc import Iterator

import numpy as np

from ..._types import Floats
from ...files.text import text_of
from ...table.column import Column
from ..guess import SET_TYPE, Draft, Guess, Topic
from ..plain_columns import probed, retyped

_LONG_CODES = [
    code
    for nines in (10**digits - 1 for digits in range(2, 10))
    for code in (nines, nines - 1, nines - 2, nines - 3, nines // 9 * 8, nines // 9 * 7, nines // 9 * 6)
]
CODES = frozenset(map(float, [*_LONG_CODES, *(-code for code in _LONG_CODES), -9, -8, -7]))
_MOST_ON_A_SIDE = 4
_FEW_VALUES = 12
_RECURRING = 3  # cells


_FAR = Topic("codes", "{} read as missing, being far from the other values", f"To keep it, {SET_TYPE}", True)


def _claim(draft: Draft) -> Iterator[Column]:
    for column in draft.unchosen():
        if column.kind not in ("continuous", "ordinal") or column.content != "number" or column.levels:
            continue
        series = draft.frame[column.name]
        if (
            series.dtype == np.float64
            and not column.whole
            and CODES.isdisjoint(probed(series.values).tolist())
        ):
            continue  # most measurements need no pass over their rows
        numbers = column.encode(series)
        numbers = numbers[~np.isnan(numbers)]
        if (numbers.min() in CODES or numbers.max() in CODES) and (codes := refusal_codes(numbers)):
            texts = tuple(map(text_of, codes))
            yield _FAR.noted(retyped(column, series, texts), ", ".join(texts))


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
    if code < 0 <= rest[0] and (count >= _RECURRING or code < -9):
        return True  # the only thing below zero
    if len(rest) > _FEW_VALUES:
        return bool(gap >= (2 if count >= _RECURRING else 8) * span)
    if span < 2 * len(rest) and (rest == np.rint(rest)).all():  # a scale
        return bool(gap >= (span if count >= _RECURRING else 5 * span))
    return bool(gap >= 8 * span)  # a price list such as 19, 29, 99 is not one


GUESS = Guess(_claim, (_FAR,))

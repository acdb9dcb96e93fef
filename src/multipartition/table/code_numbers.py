"""The numbers that are commonly written for "no answer"."""

import numpy as np

from .._types import Floats

_LONG_CODES = [
    code
    for nines in (10**digits - 1 for digits in range(2, 10))
    for code in (nines, nines - 1, nines - 2, nines - 3, nines // 9 * 8, nines // 9 * 7, nines // 9 * 6)
]
CODES = frozenset(map(float, [*_LONG_CODES, *(-code for code in _LONG_CODES), -9, -8, -7]))
_WITH_SHORT_CODES = np.array(sorted({*CODES, *range(-6, 0), 7, 8, 9}))


def codes_beyond(numbers: Floats, floor: float, ceiling: float) -> Floats:
    """Those that occur among `numbers`."""
    beyond = numbers[(numbers < floor) | (numbers > ceiling)]
    return np.intersect1d(beyond, _WITH_SHORT_CODES) if len(beyond) else beyond

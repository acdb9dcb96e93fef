"""From the probabilities of a column's cells to intervals of a standard normal variable."""

import math

from .._types import Floats, Integers, Singles
from .compiler import kernel, subroutine

_EDGE = 1e-6  # no cell lies further out in its component than this share
_OPEN = 1e3
_NARROWEST = 0.01  # single precision cannot tell the probability of a narrower interval
# The rational functions of Wichura (1988), algorithm AS 241, highest power first.
_MIDDLE = (
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987),
    (13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597),
    (5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
)
_TAIL = (
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684),
    (3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008),
    (0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
)


@subroutine
def _ratio(terms: tuple[tuple[float, ...], ...], x: float) -> float:
    above = below = 0.0
    for half in range(2):
        for k in range(4):
            above, below = above * x + terms[half][k], below * x + terms[2 + half][k]
    return above / below


@subroutine
def _quantile(share: float) -> float:
    off = share - 0.5
    if abs(off) <= 0.425:
        return off * _ratio(_MIDDLE, 0.180625 - off * off)
    return math.copysign(_ratio(_TAIL, math.sqrt(-math.log(min(share, 1 - share))) - 1.6), off)


@kernel
def fill_intervals(masses: Floats, places: Integers, intervals: Singles) -> None:
    """`masses` is (columns, levels, components). `intervals`, (components, places, levels, 3), takes each
    cell's bounds and 1 over its probability.
    """
    lowest, n_levels = _quantile(_EDGE), masses.shape[1]
    for g in range(masses.shape[2]):
        for k in range(len(places)):
            j, whole = places[k], 0.0
            for r in range(n_levels):
                whole += masses[j, r, g]
            running, below, low = 0.0, _EDGE, lowest
            for r in range(n_levels):
                middle, reach, chance = low, _OPEN, 1.0
                if masses[j, r, g] > 0:
                    running += masses[j, r, g]
                    above = min(max(running / whole, _EDGE), 1 - _EDGE)
                    high = low if above == below else _quantile(above)
                    middle, reach, chance = (high + low) / 2, (high - low) / 2, above - below
                    if reach < _NARROWEST / 2:
                        reach = _NARROWEST / 2
                        chance = math.exp(-middle * middle / 2) * (_NARROWEST / math.sqrt(2 * math.pi))
                    below, low = above, high
                intervals[g, k, r, 0], intervals[g, k, r, 1] = middle - reach, middle + reach
                intervals[g, k, r, 2] = 1 / chance

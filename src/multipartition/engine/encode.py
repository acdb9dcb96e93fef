"""From numbers to the codes of their cells."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from .._types import Codes, Floats, Integers
from ..table.cells import Cells
from .compiler import kernel

_TILE = 64
_SLOTS_PER_EDGE = 8
_WORTH_COMPILING = 1_000  # numbers
_Index = tuple[Floats, Integers, int, float]
_INDEXES: WeakKeyDictionary[Cells, _Index] = WeakKeyDictionary()


def codes_by_column(numbers: Sequence[Floats], cells: Sequence[Cells]) -> Codes:
    """Code one or more columns, as (columns, rows)."""
    codes = np.empty((len(cells), len(numbers[0])), np.uint16)
    for column, cell, out in zip(numbers, cells, codes, strict=True):
        encode(column, cell, out)
    return codes


def encode(numbers: Floats, cells: Cells, codes: Codes) -> None:
    """`Cells.locate`. For many numbers, even slots point to the nearest edges, and a short search ends it."""
    if len(numbers) < _WORTH_COMPILING or len(cells.edges) < 2:
        codes[:] = cells.locate(numbers)
        return
    if cells not in _INDEXES:
        _INDEXES[cells] = _index_of(cells.edges)
    numbers = np.ascontiguousarray(numbers).view()
    numbers.flags.writeable = False  # as some are anyway, so that one compiled loop serves all
    _search(numbers, *_INDEXES[cells], np.empty(_TILE, np.uint64), np.empty(_TILE), codes)


def _index_of(edges: Floats) -> _Index:
    n_slots = _SLOTS_PER_EDGE * len(edges)
    with np.errstate(all="ignore"):
        scale = n_slots / (edges[-1] - edges[0])
        slots = np.fmin(np.fmax((edges - edges[0]) * scale, 0.0), n_slots).astype(np.intp)
    crowds = np.bincount(slots + 1, minlength=n_slots + 2)
    return (
        np.append(edges, np.full(len(edges), np.inf)),
        np.cumsum(crowds).astype(np.uint32),
        int(crowds.max()),
        scale,
    )


@kernel
def _search(
    numbers: Floats,
    edges: Floats,
    below: Integers,
    crowd: int,
    scale: float,
    lows: Integers,
    pivots: Floats,
    codes: Codes,
) -> None:
    """`below` counts the edges before each slot, and `crowd` is the most in one."""
    n_slots, missing = len(below) - 2.0, len(edges) // 2 + 1
    for start in range(0, len(numbers), _TILE):
        part, out = numbers[start : start + _TILE], codes[start : start + _TILE]
        for i in range(len(part)):
            place = (part[i] - edges[0]) * scale  # never falls as the number rises, whatever the rounding
            lows[i] = below[np.uint64((place if place < n_slots else n_slots) if place > 0.0 else 0.0)]
        span = crowd
        while span > 0:
            half = span // 2 if span > 1 else 1
            # Two loops, because in one LLVM turns the comparison into a jump that is mispredicted.
            for i in range(len(part)):
                pivots[i] = edges[lows[i] + np.uint64(half - 1)]
            for i in range(len(part)):
                lows[i] += np.uint64(half if pivots[i] < part[i] else 0)
            span -= half
        for i in range(len(part)):
            out[i] = missing if part[i] != part[i] else lows[i]

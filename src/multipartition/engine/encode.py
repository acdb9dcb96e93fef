"""From numbers to the codes of their cells."""

import math

import numpy as np

from .._types import Codes, Floats
from .compiler import kernel

_TILE = 64
_SLOTS_PER_EDGE = 8


@kernel
def _slot(number: float, low: float, scale: float, n_slots: int) -> int:
    """Never falls as the number rises, whatever the rounding."""
    place = (number - low) * scale
    return int(min(place, n_slots) if place > 0.0 else 0.0)


@kernel
def encode(numbers: Floats, edges: Floats, codes: Codes) -> None:
    """`Cells.locate`: even slots point to the nearest edges, and a search without branches ends it."""
    n_edges, n_slots = len(edges), _SLOTS_PER_EDGE * len(edges)
    low, scale = (edges[0], n_slots / (edges[-1] - edges[0])) if n_edges > 1 else (0.0, 0.0)
    below, padded = np.zeros(n_slots + 2, np.uint32), np.full(2 * n_edges, np.inf)
    for k in range(n_edges):
        below[_slot(edges[k], low, scale, n_slots) + 1] += 1
        padded[k] = edges[k]
    crowd = 0  # most edges in one slot
    for slot in range(1, n_slots + 2):
        crowd = max(crowd, below[slot])
        below[slot] += below[slot - 1]

    lows, pivots = np.empty(_TILE, np.uint64), np.empty(_TILE)
    for start in range(0, len(numbers), _TILE):
        part, out = numbers[start : start + _TILE], codes[start : start + _TILE]
        for i in range(len(part)):
            lows[i] = below[np.uint64(_slot(part[i], low, scale, n_slots))]
        span = crowd
        while span > 0:
            half = max(span // 2, 1)
            # Two loops, because in one LLVM turns the comparison into a jump that is mispredicted.
            for i in range(len(part)):
                pivots[i] = padded[lows[i] + np.uint64(half - 1)]
            for i in range(len(part)):
                lows[i] += np.uint64(half if pivots[i] < part[i] else 0)
            span -= half
        for i in range(len(part)):
            out[i] = n_edges + 1 if math.isnan(part[i]) else lows[i]

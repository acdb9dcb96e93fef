"""The smallest few entries of each row of a matrix. NumPy's partition crawls where many are tied."""

import numpy as np

from .._types import Integers, Singles
from .compiler import kernel


def smallest(values: Singles, count: int) -> Integers:
    """(rows, count): their positions, smallest first, and the earlier of two that are equal."""
    places = np.zeros((len(values), count), np.intp)
    _fill(np.ascontiguousarray(values, np.float32), places, np.empty(count, np.float32))
    return places


@kernel
def _fill(values: Singles, places: Integers, kept: Singles) -> None:
    last = len(kept) - 1
    for i in range(len(values)):
        for k in range(last + 1):
            kept[k] = np.inf
        for j in range(values.shape[1]):
            if values[i, j] < kept[last]:
                at = 0
                for k in range(last, 0, -1):
                    if kept[k - 1] <= values[i, j]:
                        at = k
                        break
                    kept[k] = kept[k - 1]
                    places[i, k] = places[i, k - 1]
                kept[at] = values[i, j]
                places[i, at] = j

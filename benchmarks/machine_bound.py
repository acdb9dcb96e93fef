"""The least that any sweep by look-up must do, as a yardstick for the engine's."""

from typing import no_type_check

import numba
import numpy as np

from multipartition.engine.simd import WIDTH, add, load, spread, store


@numba.njit
@no_type_check  # the vector operations only have their real signatures inside Numba
def look_up_and_count(codes: np.ndarray, table: np.ndarray, counts: np.ndarray) -> None:
    """For each cell, one vector read from `table` and one added into `counts`. Columns come in fours."""
    stride, mass, seen = table.shape[1] * WIDTH, spread(1.0), spread(0.0)
    for start in range(0, len(codes), 64):
        tile = codes[start : start + 64]
        for group in range(codes.shape[1] // 4):
            k = np.uint32(4 * group)
            for i in range(len(tile)):
                p0 = k * stride + tile[i, k] * WIDTH
                p1 = (k + 1) * stride + tile[i, k + 1] * WIDTH
                p2 = (k + 2) * stride + tile[i, k + 2] * WIDTH
                p3 = (k + 3) * stride + tile[i, k + 3] * WIDTH
                read = add(add(load(table, p0), load(table, p1)), add(load(table, p2), load(table, p3)))
                a, b, c, d = load(counts, p0), load(counts, p1), load(counts, p2), load(counts, p3)
                store(counts, p0, add(a, mass))
                store(counts, p1, add(b, mass))
                store(counts, p2, add(c, mass))
                store(counts, p3, add(d, mass))
                seen = add(seen, read)
    store(counts, 0, seen)  # or the compiler would drop the reads

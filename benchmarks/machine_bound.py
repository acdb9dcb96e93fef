"""The least that any sweep by look-up must do, as a yardstick for the engine's."""

from typing import no_type_check

import numba
import numpy as np

from multipartition.engine.lanes import WIDTH, add, load, spread, store


@numba.njit
@no_type_check  # the vector operations only have their real signatures inside Numba
def look_up_and_count(codes: np.ndarray, table: np.ndarray, counts: np.ndarray) -> None:
    """For each cell, one vector added from `table` and one added into `counts`. Nothing is normalised."""
    stride = table.shape[1] * WIDTH
    for i in range(len(codes)):
        row = spread(0.0)
        for k in range(codes.shape[1]):
            row = add(row, load(table, k * stride + codes[i, k] * WIDTH))
        for k in range(codes.shape[1]):
            at = k * stride + codes[i, k] * WIDTH
            store(counts, at, add(load(counts, at), row))

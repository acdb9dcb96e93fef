"""The rows' weights, and samples of the rows."""

from typing import Any

import numpy as np

from .._types import Floats, Integers

SAMPLE_ROWS = 25_000  # holds over a hundred rows of a 0.5% cluster


def sampled_rows(n_rows: int, rng: np.random.Generator, size: int = SAMPLE_ROWS) -> Integers:
    return np.sort(rng.choice(n_rows, size, replace=False)) if n_rows > size else np.arange(n_rows)


def checked_weights(sample_weight: Any, n_rows: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_rows) if n_rows <= SAMPLE_ROWS else np.broadcast_to(1.0, n_rows)  # takes no memory
    try:
        weights = np.array(np.asarray(sample_weight), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold numbers: {error}") from None
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but the table has {n_rows} rows.")
    if len(wrong := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
        raise ValueError(
            f"sample_weight must be finite and 0 or more; at position {wrong[0]} it is {weights[wrong[0]]}."
        )
    return weights

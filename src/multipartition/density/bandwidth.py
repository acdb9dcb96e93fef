"""Kernel bandwidths."""

import numpy as np

from .._types import Floats


def silverman(deviation: Floats | float, quartile_range: Floats | float, size: Floats | float) -> Floats:
    """Silverman's rule of thumb, using the deviation alone where ties make the quartiles equal."""
    spread = np.where(np.greater(quartile_range, 0), np.minimum(deviation, quartile_range / 1.34), deviation)
    return 0.9 * spread * np.maximum(size, 1.0) ** -0.2


def adaptive(counts: Floats) -> Floats:
    """Silverman's rule for each histogram along the last axis, in slots."""
    slots, running = np.arange(counts.shape[-1], dtype=float), np.cumsum(counts, axis=-1)
    sizes = running[..., -1] + 1e-300
    variances = np.maximum(counts @ slots**2 / sizes - (counts @ slots / sizes) ** 2, 0)
    lower, upper = ((running < share * sizes[..., None]).sum(axis=-1) for share in (0.25, 0.75))
    return silverman(np.sqrt(variances), (upper - lower).astype(float), sizes)

"""Each row's nearest rows."""

import numpy as np

from ..._types import Floats, Integers
from ...engine.smallest import smallest


def nearest(points: Floats, among: Floats, count: int, others_only: bool = False) -> Integers:
    """(points, count). With `others_only` they are the first rows of `among`, and skip themselves."""
    centre, count = among.mean(axis=0), min(count, len(among) - others_only)
    points, among = (points - centre).astype(np.float32), (among - centre).astype(np.float32)
    apart = points @ (-2 * among.T)
    apart += np.einsum("rc,rc->r", among, among)
    if others_only:
        np.fill_diagonal(apart, np.inf)
    return smallest(apart, count)

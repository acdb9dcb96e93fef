"""Orthonormal functions of a column's bins: what its smooth curves are made of."""

from collections.abc import Sequence

import numpy as np

from .._types import Floats
from ..engine.curves import MAX_DEGREE
from ..table.binning import Bins

_GAP_WIDTH = 0.25  # in ranks from 0 to 1; lets a low degree switch sharply across a gap


def bases_of(bins: Sequence[Bins], shares: Floats) -> Floats:
    """(columns, levels, MAX_DEGREE + 1), starting with the constant; zero at a missing code.

    An ordered column has polynomials of the mid-rank, any other contrasts of its commonest levels.
    """
    ranks = np.cumsum(shares, axis=1) - shares / 2
    for rank, column in zip(ranks, bins, strict=True):
        for gap in column.gaps:
            rank[gap + 1 :] += _GAP_WIDTH
    ranks -= (ranks * shares).sum(axis=1, keepdims=True)
    ordered = np.array([column.ordered for column in bins])[:, None]
    popularity = np.argsort(np.argsort(-shares, axis=1, kind="stable"), axis=1)

    bases = np.zeros((*shares.shape, MAX_DEGREE + 1))
    bases[:, :, 0] = shares > 0
    for degree in range(1, MAX_DEGREE + 1):
        fresh = np.where(ordered, ranks * bases[:, :, degree - 1], popularity == degree - 1) * bases[:, :, 0]
        for _ in range(2):  # the second pass removes the rounding of the first
            fresh = fresh - (bases @ ((fresh * shares)[:, None, :] @ bases).transpose(0, 2, 1))[:, :, 0]
        norm = np.sqrt((fresh**2 * shares).sum(axis=1, keepdims=True))
        bases[:, :, degree] = np.divide(fresh, norm, out=np.zeros_like(fresh), where=norm > 1e-5)
    return np.clip(bases, -40, 40)  # only a level with next to no rows reaches this

"""Taking a narrow theme back out of a wide block that has absorbed it."""

from collections.abc import Sequence

import numpy as np

from ..._types import Floats, Integers
from ..counting.solution import Solution
from ..counting.solving import Solver
from .sketches import Sketches

_LOOSE = 0.25  # the share of a piece's main axis that the rest may tell: a correlation of 0.5
_LEAST = 3  # columns that the rest must keep


def split(solver: Solver, sketches: Sketches, block: Solution, pieces: Sequence[Integers]) -> list[Solution]:
    """The block, or else one of the `pieces` and the rest, if those and their link score higher.

    Only a piece that neither the block's clusters nor its other columns tell much of is worth the fits.
    """
    if len(block.bins) < len(block.members):
        return [block]  # its score is only scaled up from some of its columns, which is too rough to compare
    roots = np.sqrt(solver.sample.weights)
    clusters = block.posteriors(block.mixture, solver.sample) * roots[:, None]
    inside = (np.intersect1d(piece, block.members) for piece in pieces)
    for piece in sorted(inside, key=len, reverse=True):
        rest = np.setdiff1d(block.members, piece)
        if len(piece) < 2 or len(rest) < max(len(piece), _LEAST):
            continue
        own, others = sketches.of(piece), sketches.of(rest)
        if _share_told(own.axes[0], np.hstack([clusters, others.axes.T])) < _LOOSE:
            narrow, wide = solver.solved([piece, rest])
            link = solver.problem.n_rows * sketches.shared(own, others)
            if wide.has_groups and narrow.worth + wide.worth + link > block.worth:
                return [narrow, *split(solver, sketches, wide, pieces)]
            break
    return [block]


def _share_told(axis: Floats, inputs: Floats) -> float:
    """The squared multiple correlation of an axis of length 1, adjusted for the number of inputs."""
    left = ((axis - inputs @ np.linalg.lstsq(inputs, axis)[0]) ** 2).sum()
    return float(1 - left * len(inputs) / max(len(inputs) - inputs.shape[1], 1))

"""Whether two sets of columns hold two related groupings, or parts of one."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._types import Flags, Floats
from ...mixture.em import Mixture, converge, from_posteriors, search_tolerance
from ...mixture.problem import Problem

_STEPS = 20
_CLEAR = 5.0  # in log-likelihood
_PLAINLY = 0.7  # of what independence gives a pair of clusters, at which it plainly occurs
_RAREST = 0.2  # of what independence would give a pair of clusters


class Overlap(NamedTuple):
    """How the clusters of two blocks go together."""

    gain: float  # what a joint table of the two blocks' proportions adds to their scores
    occurs: Flags  # for each pair of their components

    @property
    def is_nested(self) -> bool:
        """Tell whether so few pairs occur that the two are parts of one grouping."""
        return self.gain > _CLEAR and int(self.occurs.sum()) < sum(self.occurs.shape)

    @property
    def worth(self) -> float:
        """Return what a link between two groupings gains, or 0 unless every pair of their clusters occurs."""
        return self.gain if self.gain > _CLEAR and self.occurs.all() else 0.0


def overlap_of(problem: Problem, first: Floats, second: Floats) -> Overlap:
    """Fit the joint proportions of two blocks from their posteriors, by EM with their densities held."""
    weights = problem.local_rows.weights
    independent = np.outer(weights @ first, weights @ second) / weights.sum() + 1e-12
    ratios = np.ones_like(independent)
    left, right = first.T.copy(), second.T.copy()  # with the rows last, where NumPy's loops are long
    for _ in range(_STEPS):
        fits = (left * (ratios @ right)).sum(axis=0) + 1e-300
        ratios *= (left * (weights / fits)) @ second / independent
    gain = float(weights @ np.log(fits)) - problem.cost((first.shape[1] - 1) * (second.shape[1] - 1))
    return Overlap(max(gain, 0.0), ratios > _RAREST)


def nesting_of(problem: Problem, first: Floats, second: Floats) -> Overlap | None:
    """Return the overlap of two partitions if they are parts of one grouping, and else None."""
    joint = (first.T * problem.local_rows.weights) @ second + 1e-12
    if (joint * joint.sum() / np.outer(joint.sum(axis=1), joint.sum(axis=0))).min() > _PLAINLY:
        return None
    overlap = overlap_of(problem, first, second)
    return overlap if overlap.is_nested else None


def joined(problem: Problem, blocks: list[Mixture]) -> list[Mixture]:
    """Make one block of any that are nested.

    The score alone can prefer the parts, where a column pays only for the clusters that it tells apart.
    """
    settings = problem.settings
    if not settings.smooth or settings.n_clusters or settings.most_blocks or settings.blocks:
        return blocks
    posteriors = {block: problem.local_rows.posteriors(block.lookup)[0] for block in blocks}
    for a, b in combinations(blocks, 2):
        if overlap := nesting_of(problem, posteriors[a], posteriors[b]):
            start = (posteriors[a][:, :, None] * posteriors[b][:, None, :])[:, overlap.occurs] + 1e-9
            if start.shape[1] <= problem.settings.component_range[1]:
                whole = from_posteriors(
                    problem, np.union1d(a.columns, b.columns), start / start.sum(axis=1, keepdims=True)
                )
                rest = [block for block in blocks if block not in (a, b)]
                return joined(problem, [converge(problem, whole, search_tolerance(problem)), *rest])
    return blocks

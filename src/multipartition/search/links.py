"""Whether two sets of columns hold two related groupings, or parts of one."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from ..mixture.em import Mixture, converge, from_posteriors, search_tolerance
from ..mixture.problem import Problem
from .components import Components
from .dependence import Dependence

_STEPS = 20
_CLEAR = 5.0  # in log-likelihood
_TWIN = 0.1  # in squared distance
_RAREST = 0.2  # of what independence would give a pair of clusters


class Link(NamedTuple):
    gain: float  # what a joint table of the two blocks' proportions adds to their scores
    occurs: Flags  # for each pair of their components

    @property
    def is_nested(self) -> bool:
        """Whether so few pairs occur that the two are parts of one grouping."""
        return self.gain > _CLEAR and int(self.occurs.sum()) < sum(self.occurs.shape)


def link_between(problem: Problem, first: Floats, second: Floats) -> Link:
    """From two blocks' posteriors, by EM with their densities held."""
    weights = problem.local_rows.weights
    independent = np.outer(weights @ first, weights @ second) / weights.sum() + 1e-12
    ratios = np.ones_like(independent)
    for _ in range(_STEPS):
        fits = ((first @ ratios) * second).sum(axis=1) + 1e-300
        ratios *= (first.T * (weights / fits)) @ second / independent
    gain = float(weights @ np.log(fits)) - problem.cost((first.shape[1] - 1) * (second.shape[1] - 1))
    return Link(max(gain, 0.0), ratios > _RAREST)


def joined(problem: Problem, blocks: list[Mixture]) -> list[Mixture]:
    """Blocks without traits, with nested ones made one.

    The score alone can prefer the parts, where a column pays only for the clusters that it tells apart.
    """
    posteriors = {block: problem.local_rows.posteriors(block.lookup)[0] for block in blocks}
    for a, b in combinations(blocks, 2):
        joint = (posteriors[a].T * problem.local_rows.weights) @ posteriors[b] + 1e-12
        if (joint * joint.sum() / np.outer(joint.sum(axis=1), joint.sum(axis=0))).min() > 0.6:
            continue  # every pair plainly occurs
        if (link := link_between(problem, posteriors[a], posteriors[b])).is_nested:
            start = (posteriors[a][:, :, None] * posteriors[b][:, None, :])[:, link.occurs] + 1e-9
            if start.shape[1] <= problem.settings.component_range[1]:
                whole = from_posteriors(
                    problem, np.union1d(a.columns, b.columns), start / start.sum(axis=1, keepdims=True)
                )
                rest = [block for block in blocks if block not in (a, b)]
                return joined(problem, [converge(problem, whole, search_tolerance(problem)), *rest])
    return blocks


def cross_each_other(first: Floats, second: Floats, labels: Integers) -> bool:
    """Whether two sets of axes hold a grouping each, which `labels` cut finely.

    Most clusters then have a twin on the first axes, told apart only by the second, and the other way round.
    """
    members = np.eye(labels.max() + 1)[labels].T
    sizes = members.sum(axis=1)
    means = (members[sizes > 0] @ axes / sizes[sizes > 0, None] for axes in (first, second))
    a, b = (((centres[:, None] - centres) ** 2).mean(axis=2) for centres in means)
    has_twins = (a < _TWIN * b).any(axis=1) & (b < _TWIN * a).any(axis=1)
    return bool(sizes[sizes > 0] @ has_twins > len(labels) / 2)


def parted(problem: Problem, dependence: Dependence, components: Components, block: Mixture) -> list[Mixture]:
    """A block without traits as two, if its components are the combinations of two related groupings."""
    halves, is_loose = (dependence.halves(block.columns) if block.n_components > 3 else None) or ([], False)
    if not is_loose:
        return [block]
    parts = [components.afresh(half) for half in halves]
    link = link_between(problem, *(problem.local_rows.posteriors(part.lookup)[0] for part in parts))
    if not link.occurs.all() or sum(part.score for part in parts) + link.gain < block.score:
        return [block]
    return [piece for part in parts for piece in parted(problem, dependence, components, part)]

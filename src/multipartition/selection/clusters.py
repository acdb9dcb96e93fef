"""From a block's components to its clusters, and on to coarser partitions."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from .cloud import Cloud, Group
from .problem import Problem
from .trend import correlation_advantage
from .valleys import SHALLOW

Merge = tuple[Group, Group]

# In log-likelihood. When in doubt the components stand, and it takes more to say that there are no groups.
_MARGIN, _NO_GROUPS_MARGIN = 3.0, 5.0
_SCALE_JUMP = 3.0
_PARALLEL = 0.7  # a cosine
_IN_LINE = 0.9  # share of the variance between components
_SIDE_BY_SIDE = 1.5  # deviations; nearer components differ in spread or shape, not in place


class Hierarchy(NamedTuple):
    partitions: Integers  # row k - 1: each component's cluster among k, largest cluster first
    gaps: Floats  # entry k - 1: depth of the valley closed to go from k + 1 clusters to k
    n_clusters: int


def hierarchy_of(
    problem: Problem,
    columns: Integers,
    numbers: Sequence[Floats],
    posteriors: Floats,
    weights: Floats,
    join: bool,
) -> Hierarchy:
    """Merge components two at a time. With `join`, those that only echo correlation make one cluster."""
    cloud = Cloud(problem, columns, numbers, posteriors)
    planned = _slices(cloud, problem, columns, posteriors) if join else []
    n_clusters = len(weights) - len(planned)

    levels, merges = [[(g,) for g in range(len(weights))]], []
    while len(groups := levels[0]) > 1:
        pair = (
            planned.pop(0)
            if planned
            else min(combinations(groups, 2), key=lambda p: cloud.valley(*p).distance)
        )
        levels, merges = [_merged(groups, pair), *levels], [pair, *merges]
    if join:
        fewer = (k for k in range(2, n_clusters) if _only_echoes(cloud, levels[k - 1], merges[k - 1 :]))
        n_clusters = next(fewer, n_clusters)
    partitions = np.array([_numbered(groups, weights) for groups in levels])
    return Hierarchy(partitions, np.array([cloud.valley(*pair).depth for pair in merges]), n_clusters)


def _slices(cloud: Cloud, problem: Problem, columns: Integers, posteriors: Floats) -> list[Merge]:
    """Merges of components that no valley separates, and whose rows correlation explains better."""
    groups: list[Group] = [(g,) for g in range(posteriors.shape[1])]
    parts: dict[Group, Merge] = {}
    while touching := [pair for pair in combinations(groups, 2) if not cloud.valley(*pair).separates]:
        pair = min(touching, key=lambda pair: cloud.merge_cost(*pair))
        parts[pair[0] + pair[1]], groups = pair, _merged(groups, pair)

    def confirmed(group: Group) -> list[Merge]:
        if len(group) == 1:
            return []
        merges = [merge for merged, merge in parts.items() if set(merged) <= set(group)]
        rows, whole = cloud.rows(group), len(group) == posteriors.shape[1]
        if not whole or cloud.is_even():
            if len(rows) < 4 or _is_chain(cloud, group, merges):
                return merges
            inside = posteriors[np.ix_(rows, group)]
            advantage = correlation_advantage(
                problem, columns, rows, inside / inside.sum(axis=1, keepdims=True)
            )
            if advantage > (_NO_GROUPS_MARGIN if whole else _MARGIN):
                return merges
        return [merge for part in parts[group] for merge in confirmed(part)]

    return [merge for group in groups for merge in confirmed(group)]


def _is_chain(cloud: Cloud, group: Group, merges: Sequence[Merge]) -> bool:
    """Three or more components in a line, with no dip anywhere: a trend, whatever its distribution."""
    valleys = [cloud.valley(*merge) for merge in merges]
    unbroken = all(valley.depth < SHALLOW and valley.distance > _SIDE_BY_SIDE for valley in valleys)
    return len(group) > 2 and unbroken and cloud.inner_axis(group)[1] > _IN_LINE


def _only_echoes(cloud: Cloud, groups: list[Group], inner: Sequence[Merge]) -> bool:
    """Whether the groups are all subdivided by one shift, and a small one beside what sets them apart.

    Such a shift, like the lighting of a photograph, is correlation inside the clusters even if it has steps.
    """
    if min(map(len, groups)) < 2:
        return False
    axes = np.array([cloud.inner_axis(group)[0] for group in groups])
    between = min(cloud.contrast(*pair) for pair in combinations(groups, 2))
    within = max(cloud.contrast(*merge) for merge in inner)
    return bool(np.abs(axes @ axes.T).min() > _PARALLEL and between > _SCALE_JUMP * within)


def _merged(groups: list[Group], pair: Merge) -> list[Group]:
    return [group for group in groups if group not in pair] + [pair[0] + pair[1]]


def _numbered(groups: list[Group], weights: Floats) -> Integers:
    partition = np.empty(len(weights), np.intp)
    for label, group in enumerate(sorted(groups, key=lambda group: -weights[list(group)].sum())):
        partition[list(group)] = label
    return partition

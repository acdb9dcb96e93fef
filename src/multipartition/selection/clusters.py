"""From a block's components to its clusters, and on to coarser partitions."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from .cloud import PARALLEL, Cloud, Group
from .problem import Problem
from .slices import Merge, merged, slice_merges

_SCALE_JUMP = 3.0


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
    planned = slice_merges(cloud, problem, columns, posteriors) if join else []
    n_clusters = len(weights) - len(planned)

    levels: list[list[Group]] = [[(g,) for g in range(len(weights))]]
    merges: list[Merge] = []
    while len(groups := levels[0]) > 1:
        pair = (
            planned.pop(0)
            if planned
            else min(combinations(groups, 2), key=lambda p: cloud.valley(*p).distance)
        )
        levels, merges = [merged(groups, pair), *levels], [pair, *merges]
    if join:
        fewer = (k for k in range(2, n_clusters) if _only_echoes(cloud, levels[k - 1], merges[k - 1 :]))
        n_clusters = next(fewer, n_clusters)
    partitions = np.array([_numbered(groups, weights) for groups in levels])
    return Hierarchy(partitions, np.array([cloud.valley(*pair).depth for pair in merges]), n_clusters)


def _only_echoes(cloud: Cloud, groups: list[Group], inner: Sequence[Merge]) -> bool:
    """Whether the groups are all subdivided by one shift, and a small one beside what sets them apart.

    Such a shift, like the lighting of a photograph, is correlation inside the clusters even if it has steps.
    """
    if min(map(len, groups)) < 2:
        return False
    axes = np.array([cloud.inner_axis(group)[0] for group in groups])
    between = min(cloud.contrast(*pair) for pair in combinations(groups, 2))
    within = max(cloud.contrast(*merge) for merge in inner)
    return bool(np.abs(axes @ axes.T).min() > PARALLEL and between > _SCALE_JUMP * within)


def _numbered(groups: list[Group], weights: Floats) -> Integers:
    partition = np.empty(len(weights), np.intp)
    for label, group in enumerate(sorted(groups, key=lambda group: -weights[list(group)].sum())):
        partition[list(group)] = label
    return partition

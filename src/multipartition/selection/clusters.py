"""From a block's components to its clusters, and on to coarser partitions."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from ..table.binning import Distinct
from ..table.scales import scale_of
from .problem import Problem
from .trend import correlation_advantage
from .valleys import Valley, valley_between

Group = tuple[int, ...]  # components
Merge = tuple[Group, Group]

_ROWS_PER_COMPONENT = 1_000
_MAX_DIMENSIONS = 30
_MARGIN = 3.0  # correlation must beat the components by this much: when in doubt they stand
DEBUG = False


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
    """Merge components two at a time. With `join`, those that are slices of one group make one cluster.

    Slices have no valley between them, and correlation explains their rows better than they do.
    """
    labels, row_weights = posteriors.argmax(axis=1), problem.local_rows.weights
    points = _points(problem, columns, numbers)
    rows = [np.flatnonzero(labels == g) for g in range(len(weights))]
    strides = [-(-len(members) // _ROWS_PER_COMPONENT) or 1 for members in rows]

    def sample(group: Group) -> tuple[Floats, Floats]:
        picked = np.concatenate([rows[g][:: strides[g]] for g in group])
        return points[picked], row_weights[picked] * np.take(strides, labels[picked])

    @cache
    def valley(a: Group, b: Group) -> Valley:
        (first, first_weights), (second, second_weights) = sample(a), sample(b)
        if min(len(first), len(second)) < 2:
            return Valley(0.0, 0.0, 0.0)
        return valley_between(first, second, (first_weights, second_weights))

    def slices(group: Group, parts: dict[Group, Merge]) -> list[Merge]:
        """The merges under `group` that hold up, children first."""
        if len(group) == 1:
            return []
        members = np.flatnonzero(np.isin(labels, group))
        inside = posteriors[np.ix_(members, group)]
        advantage = (
            np.inf
            if len(members) < 4
            else correlation_advantage(problem, columns, members, inside / inside.sum(axis=1, keepdims=True))
        )
        if DEBUG:
            print("   group", group, len(members), round(advantage, 1))
        if advantage > _MARGIN:
            return [merge for merged, merge in parts.items() if set(merged) <= set(group)]
        return [merge for part in parts[group] for merge in slices(part, parts)]

    groups: list[Group] = [(g,) for g in range(len(weights))]
    merges: list[Merge] = []
    if join:
        parts, tentative = {}, groups
        while touching := [pair for pair in combinations(tentative, 2) if not valley(*pair).separates]:
            pair = min(touching, key=lambda pair: (round(valley(*pair).depth, 1), valley(*pair).distance))
            if DEBUG:
                print("   merge", pair, np.round(valley(*pair), 2))
            parts[pair[0] + pair[1]], tentative = pair, _merged(tentative, pair)
        if DEBUG:
            print(
                "   left",
                sorted([np.round(valley(*pair), 2).tolist() for pair in combinations(tentative, 2)])[:3],
            )
        merges = [merge for group in tentative for merge in slices(group, parts)]
    n_clusters = len(weights) - len(merges)

    partitions, gaps = [_numbered(groups, weights)], []
    while len(groups) > 1:
        pair = (
            merges.pop(0) if merges else min(combinations(groups, 2), key=lambda pair: valley(*pair).distance)
        )
        groups = _merged(groups, pair)
        partitions.append(_numbered(groups, weights))
        gaps.append(valley(*pair).depth)
    return Hierarchy(np.array(partitions[::-1]), np.array(gaps[::-1]), n_clusters)


def _merged(groups: list[Group], pair: Merge) -> list[Group]:
    return [group for group in groups if group not in pair] + [pair[0] + pair[1]]


def _numbered(groups: list[Group], weights: Floats) -> Integers:
    partition = np.empty(len(weights), np.intp)
    for label, group in enumerate(sorted(groups, key=lambda group: -weights[list(group)].sum())):
        partition[list(group)] = label
    return partition


def _points(problem: Problem, columns: Integers, numbers: Sequence[Floats]) -> Floats:
    """The rows as points. Discrete columns have gaps of their own, so they count only when they must, blurred."""
    weights, rng = problem.local_rows.weights, np.random.default_rng(0)
    measured = [j for j in columns if problem.bins[j].cells.widths.any()]
    axes = [scale_of(Distinct.of(numbers[j], weights)).forward(numbers[j]) for j in measured]
    for j in np.setdiff1d(columns, measured) if len(measured) < max(3, len(columns) / 2) else ():
        codes = np.where(np.isnan(numbers[j]), np.nan, problem.local_rows.codes[:, j])
        levels = [codes] if problem.bins[j].ordered else [codes == k for k in range(problem.n_levels[j])]
        levels = levels[:1] if problem.n_levels[j] == 2 else levels
        axes += [level + rng.normal(0, 0.4, len(codes)) for level in levels]
    points = np.column_stack(axes)
    points = np.clip(np.nan_to_num((points - np.nanmean(points, 0)) / (np.nanstd(points, 0) + 1e-300)), -8, 8)
    if points.shape[1] > _MAX_DIMENSIONS:
        points = points @ np.linalg.eigh(points.T @ points)[1][:, -_MAX_DIMENSIONS:]
    return points

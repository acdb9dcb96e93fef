"""Components that are slices of one group, cut only because its columns are correlated."""

from itertools import combinations

import numpy as np

from .._types import Floats, Integers
from .cloud import PARALLEL, Cloud, Group
from .problem import Problem
from .trend import correlation_advantage
from .valleys import SHALLOW

Merge = tuple[Group, Group]

# In log-likelihood. When in doubt the components stand, and it takes more to say that there are no groups.
_MARGIN, _NO_GROUPS_MARGIN = 3.0, 5.0
_IN_LINE = 0.9  # share of the variance between components
_SIDE_BY_SIDE = 1.5  # deviations; nearer components differ in spread or shape, not in place


def merged(groups: list[Group], pair: Merge) -> list[Group]:
    return [group for group in groups if group not in pair] + [pair[0] + pair[1]]


def slice_merges(cloud: Cloud, problem: Problem, columns: Integers, posteriors: Floats) -> list[Merge]:
    """Merges of components that no valley separates and that correlation explains, smallest first."""
    groups: list[Group] = [(g,) for g in range(posteriors.shape[1])]
    parts: dict[Group, Merge] = {}
    while touching := [pair for pair in combinations(groups, 2) if not cloud.valley(*pair).separates]:
        pair = min(touching, key=lambda pair: cloud.merge_cost(*pair))
        parts[pair[0] + pair[1]], groups = pair, merged(groups, pair)

    def under(group: Group) -> list[Group]:
        return [inner for inner in parts if set(inner) <= set(group)]

    def is_unbroken_line(group: Group) -> bool:
        valleys = [cloud.valley(*parts[inner]) for inner in under(group)]
        unbroken = all(valley.depth < SHALLOW and valley.distance > _SIDE_BY_SIDE for valley in valleys)
        return unbroken and cloud.inner_axis(group)[1] > _IN_LINE

    def is_sliced(group: Group) -> bool:
        rows, whole = cloud.rows(group), len(group) == posteriors.shape[1]
        if whole and not cloud.is_even():
            return False
        # Three in a line are a trend whatever its distribution; the copula only knows the normal one.
        if len(rows) < 4 or (len(group) > 2 and is_unbroken_line(group)):
            return True
        inside = posteriors[np.ix_(rows, np.array(group))]
        advantage = correlation_advantage(problem, columns, rows, inside / inside.sum(axis=1, keepdims=True))
        return advantage > (_NO_GROUPS_MARGIN if whole else _MARGIN)

    sliced, doubtful = [], []
    while groups:
        if len(group := groups.pop()) > 1:
            if is_sliced(group):
                sliced.append(group)
            else:
                doubtful.append(group)
                groups += parts[group]
    # Correlation seen in one group settles the doubt about another that is cut along the same line.
    axes = [cloud.inner_axis(group)[0] for group in sliced]
    for group in doubtful:
        alike = any(abs(axis @ cloud.inner_axis(group)[0]) > PARALLEL for axis in axes)
        if alike and len(group) < posteriors.shape[1] and is_unbroken_line(group):
            sliced.append(group)
    confirmed = {inner for group in sliced for inner in under(group)}
    return [pair for group, pair in parts.items() if group in confirmed]

"""How far a theme's path of counts is followed, and which of its mixtures then holds the clusters."""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Integers
from ...mixture.em import Mixture
from ...mixture.problem import Problem
from ..geometry.scatter import Axes, Scatter
from .count_path import FEW_TRAITS, CountPath
from .hierarchy import far_groups
from .ranking import Ranking
from .verdict import Verdict, is_gap

_STRAYS = 0.03  # of the rows; more would move a cluster's border
_PATIENCE = 2  # counts tried past the best
_RECENT, _WORTHWHILE = 3, 0.03  # the last few counts must add this share of what all components gain
_MAX_COMPONENTS = 40
_LISTED = 4


class Choice(NamedTuple):
    mixture: Mixture  # with one component if the rows form no groups
    clusters: Integers  # of each component
    short_list: tuple[Mixture, ...]  # the partitions most worth a look, best first


class ClusterCount:
    """Grows the `path` as far as it needs to. `announce` is told each count before it is tried."""

    def __init__(self, path: CountPath, points: Floats, axes: Axes, announce: Callable[[int], None]) -> None:
        self._path, self._traits, self._axes, self._announce = path, path.traits, axes, announce
        self._settings, self.ranking = axes.problem.settings, Ranking(path, points, axes)
        self.verdict = Verdict(path, self.ranking)
        self._most = min(self._settings.most_components or _MAX_COMPONENTS, _identifiable(axes.problem))

    def given(self, count: int) -> Choice:
        """The best mixture with the user's `count`, or the trend if there are no groups to count."""
        if self._settings.traits and not self._finds_groups(count):
            return self._as_trend()
        while len(self._path.fits) < count:
            self._grow(insist=True)
        if len(self._path.fits) == count < self._most:
            self._grow()  # the next count is an alternative, and steadies the ranking
        best = next(each for each in self.ranking.ranked() if each.n_components == count)
        # The score leans on the other counts, of which few are fitted here, so a deeper valley goes first.
        best = max([best, self._path.fits[count]], key=lambda each: self.ranking.least_valley(each).depth)
        return Choice(self._path.with_all_traits(best), np.arange(count), self._short_list(best))

    def chosen(self, is_wanted: bool) -> Choice:
        """The count that the data asks for. If a block `is_wanted`, the path has two components at least."""
        if is_wanted:
            self._grow(insist=True)
        while self._is_promising() and self._grow():
            pass
        listed = self._short_list(self.verdict.classes)
        must_have_classes = is_wanted and not self._settings.traits
        if not (must_have_classes or (listed and self.verdict.has_groups(listed[0]))):
            return self._as_trend()
        parted = filter(self.verdict.has_gaps, self.ranking.mixtures)
        if (finest := max(parted, key=lambda m: m.n_components, default=None)) and self._settings.traits:
            groups = far_groups(self._axes, self._traits.posteriors(finest))
            if groups is not None:
                return Choice(self._path.with_all_traits(finest), groups, listed)
        return Choice(*self._refined(listed[0]), listed)

    def _finds_groups(self, count: int) -> bool:
        """Give the verdict of `chosen` as soon as it is in, unless k-means shows gaps at `count` itself."""
        while self._is_promising() and self._grow():
            if len(self._path.fits) > count and self._has_groups():
                return True
        if self._has_groups():
            return True
        return is_gap(Scatter(self._axes, np.eye(count)[self._path.starts.k_means(count)]).least_valley())

    def _has_groups(self) -> bool:
        return any(map(self.verdict.has_groups, self.ranking.ranked()[:1]))

    def _as_trend(self) -> Choice:
        return Choice(self._path.trend, np.zeros(1, np.intp), self._short_list(None))

    def _short_list(self, first: Mixture | None) -> tuple[Mixture, ...]:
        return tuple(islice(self.ranking.short_list(first), _LISTED))

    def _grow(self, insist: bool = False) -> bool:
        self._announce(len(self._path.fits) + 1)
        return self._path.grow(insist)

    def _is_promising(self) -> bool:
        """Go on while gaps part all the components, and else until a few counts past the leading one.

        Each count costs more than the last, so the path also ends once new components add next to nothing.
        """
        if (last := len(self._path.fits)) >= self._most:
            return False
        if last <= _PATIENCE or self.verdict.has_gaps(self._path.fits[last]):
            return True
        leader, best = self.ranking.ranked()[0].n_components, self._path.best
        if best.n_components == 1:  # the counts are then most likely only cuts of a trend
            return last <= min(leader, _PATIENCE + 1)
        scores = [fit.score for fit in self._path.fits.values()]
        if best.score - max(scores[:-_RECENT], default=-np.inf) <= _WORTHWHILE * (best.score - scores[0]):
            return False
        may_be_classes = self._settings.traits and not best.traits
        reach = best.n_components if may_be_classes else leader + leader // 4 + 1
        return last < max(leader, min(best.n_components, reach)) + _PATIENCE

    def _refined(self, leader: Mixture) -> tuple[Mixture, Integers]:
        """The leader's clusters, with finer components inside them if those fit the rows better."""
        best, count, fits = self._path.with_all_traits(leader), leader.n_components, self._path.fits
        finer = [fit for fit in list(fits.values())[count:] if fit.score > fits[count].score]
        finer = [fit for fit in finer if self._clusters_of(fit, leader) is not None]
        if finer:
            fit = max(finer, key=lambda fit: fit.score)
            if fit.n_traits == FEW_TRAITS < best.n_traits:
                fit = self._traits.with_shape(fit, best.n_traits, best.pooling)
            if fit.score > best.score and (clusters := self._clusters_of(fit, best)) is not None:
                return fit, clusters
        return best, np.arange(count)

    def _clusters_of(self, fine: Mixture, coarse: Mixture) -> Integers | None:
        """The coarse component that each fine one lies in, or None if they do not nest."""
        shared = self._path.overlap(fine, coarse)
        clusters, strays = shared.argmax(axis=1), 1 - shared.max(axis=1).sum() / shared.sum()
        return clusters if len(set(clusters)) == coarse.n_components and strays < _STRAYS else None


def _identifiable(problem: Problem) -> int:
    """Few columns with few levels have too few patterns to tell more components than this apart."""
    levels = problem.n_levels.tolist()
    return max(math.prod(levels) // (1 + sum(levels) - len(levels)), min(levels), 2)

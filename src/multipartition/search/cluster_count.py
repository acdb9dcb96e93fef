"""Whether a theme has groups at all, and if so which of its mixtures holds them."""

from collections.abc import Callable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from ..mixture.em import Mixture
from .count_path import FEW_TRAITS, CountPath
from .hierarchy import far_groups
from .ranking import Ranking
from .scatter import Axes

_GAP, _SIGNIFICANT = 0.6, 2.5  # a valley's depth, and its standard errors
_CONFUSED = (
    0.2  # the share of a cluster's rows that could be another's, as where heavy tails take a component
)
_IN_LINE = 0.7  # of the best score
_STRAYS = 0.03  # of the rows; more would move a cluster's border
_PATIENCE = 2  # counts tried past the best
_MAX_COMPONENTS = 40
_LISTED = 4


class Choice(NamedTuple):
    mixture: Mixture
    clusters: Integers  # each component's
    short_list: tuple[Mixture, ...]  # the partitions most worth a look, best first


class ClusterCount:
    def __init__(self, path: CountPath, points: Floats, axes: Axes, announce: Callable[[int], None]) -> None:
        self._path, self._traits, self._axes, self._announce = path, path.traits, axes, announce
        self._problem, self.ranking = axes.problem, Ranking(path, points, axes)
        self._completed: dict[Mixture, Mixture] = {}

    def given(self, count: int) -> Choice:
        while len(self._path.fits) < count:
            self._grow(insist=True)
        if count < (self._problem.settings.most_components or _MAX_COMPONENTS):
            self._grow()  # the next count may better this one, and is an alternative to it
        best = next(each for each in self.ranking.ranked() if each.n_components == count)
        # The score leans on the other counts, of which few are fitted here, so a deeper valley goes first.
        best = max([best, self._path.fits[count]], key=lambda each: self.ranking.least_valley(each).depth)
        listed = self._short_list(best)
        return Choice(self._with_all_traits(listed[0]), np.arange(count), listed)

    def chosen(self, may_be_trend: bool) -> Choice:
        if not may_be_trend:
            self._grow(insist=True)
        most = self._problem.settings.most_components or _MAX_COMPONENTS
        while len(self._path.fits) < most and self._is_promising() and self._grow():
            pass
        listed = self._short_list(self._classes)
        if may_be_trend and not (listed and self._has_groups(listed[0])):
            return self.as_trend()
        finest = max(
            filter(self._has_gaps, self.ranking.mixtures), key=lambda m: m.n_components, default=None
        )
        if finest and self._problem.settings.traits:
            groups = far_groups(self._axes, self._traits.posteriors(finest))
            if groups is not None:
                return Choice(self._with_all_traits(finest), groups, listed)
        return Choice(*self._refined(listed[0]), listed)

    def as_trend(self) -> Choice:
        return Choice(self._path.trend, np.zeros(1, np.intp), self._short_list(None))

    def _short_list(self, first: Mixture | None) -> tuple[Mixture, ...]:
        return tuple(islice(self.ranking.short_list(first), _LISTED))

    def _grow(self, insist: bool = False) -> bool:
        self._announce(len(self._path.fits) + 1)
        return self._path.grow(insist)

    def _is_promising(self) -> bool:
        """Until some counts past the leader, and fewer if the score has stopped rising too."""
        if (last := len(self._path.fits)) <= _PATIENCE or self._has_gaps(self._path.fits[last]):
            return True
        leader, best = self.ranking.ranked()[0].n_components, self._best.n_components
        if best == 1:  # the counts are then most likely only cuts of a trend
            return last <= min(leader, _PATIENCE + 1)
        may_be_classes = self._problem.settings.traits and not self._best.traits
        reach = best if may_be_classes else leader + leader // 4 + 1
        return last < max(leader, min(best, reach)) + _PATIENCE

    @property
    def _best(self) -> Mixture:
        return max(self._path.fits.values(), key=lambda fit: fit.score)

    def _has_groups(self, leader: Mixture) -> bool:
        """By the paper's theorem, by gaps, or because clusters that are seldom confused beat the trend."""
        path, rivals = self._path, list(dict.fromkeys([leader, self._path.fits[2]]))
        if self._classes or any(map(self._has_gaps, rivals)):
            return True
        if len(self._problem.all_columns) > 2 and 2 in path.plain and path.plain[2].score > path.trend.score:
            return True  # two classes without traits are no stretches of one
        return not self._is_one_line and any(
            rival.score > path.trend.score and self._confusion(rival) < _CONFUSED
            for rival in (self._traits.run(self._with_all_traits(each)) for each in rivals)
        )

    def _confusion(self, mixture: Mixture) -> float:
        shared = self._shared(mixture, mixture)
        sizes = shared.sum(axis=0) + 1e-9
        return float((np.triu(shared, 1) / np.minimum.outer(sizes, sizes)).max())

    def _shared(self, first: Mixture, second: Mixture) -> Floats:
        weights = self._problem.local_rows.weights
        return (self._traits.posteriors(first).T * weights) @ self._traits.posteriors(second)

    def _has_gaps(self, mixture: Mixture) -> bool:
        valley = self.ranking.least_valley(mixture)
        return valley.depth > _GAP and valley.surprise > _SIGNIFICANT

    @cached_property
    def _is_one_line(self) -> bool:
        """Components along a single trait may be stretches of it. Three columns always fit one trait."""
        trend, n_columns = self._path.trend, len(self._problem.all_columns)
        shows_valleys = np.median(self._problem.n_levels) > 2  # yes/no columns do not
        is_line = trend.n_traits == 1 and trend.score > _IN_LINE * self._best.score
        return bool(n_columns == 2 or (is_line and n_columns > 3 and shows_valleys))

    @cached_property
    def _classes(self) -> Mixture | None:
        """The best mixture if it has no traits: its components are then groups, even if they overlap."""
        best = self._best
        is_sliced = self._is_one_line and (best.n_components > 2 or len(self._problem.all_columns) == 2)
        is_best = best.n_components > 1 and best.score >= self._path.trend.score
        return best if is_best and not best.traits and not is_sliced else None

    def _with_all_traits(self, mixture: Mixture) -> Mixture:
        """The path allows few traits, or none."""
        fit = self._path.fits[mixture.n_components]
        if mixture is fit and fit.n_traits < FEW_TRAITS:
            return mixture
        if mixture not in self._completed:
            n_traits = self._path.trend.n_traits if fit.n_traits == FEW_TRAITS else fit.n_traits
            self._completed[mixture] = self._traits.held(mixture, n_traits)
        return self._completed[mixture]

    def _refined(self, leader: Mixture) -> tuple[Mixture, Integers]:
        """Its clusters, with finer components inside them if those score higher."""
        best, count, fits = self._with_all_traits(leader), leader.n_components, self._path.fits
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
        """None unless the components of one lie inside those of the other."""
        shared = self._shared(fine, coarse)
        clusters, strays = shared.argmax(axis=1), 1 - shared.max(axis=1).sum() / shared.sum()
        return clusters if len(set(clusters)) == coarse.n_components and strays < _STRAYS else None

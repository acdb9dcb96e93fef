"""Whether a theme's rows form groups at all, or only spread along its traits."""

import numpy as np

from ...mixture.em import Mixture
from ...table.binning import median_of
from ..geometry.valleys import Valley
from .count_path import CountPath
from .ranking import Ranking

_GAP, _CLEAR = 0.6, 0.3  # depths of a valley
_SIGNIFICANT = 2.5  # standard errors
_CONFUSED = 0.2  # the share of a cluster's rows that could be another's, as where tails take a component
_IN_LINE = 0.7  # of the best score


def is_gap(valley: Valley) -> bool:
    return valley.depth > _GAP and valley.surprise > _SIGNIFICANT


class Verdict:
    """Judges the mixtures that the path holds at the time of asking."""

    def __init__(self, path: CountPath, ranking: Ranking) -> None:
        self._path, self._ranking, self._problem = path, ranking, path.traits.problem

    def has_groups(self, *leaders: Mixture) -> bool:
        """Groups are shown by the paper's theorem, by gaps, or by distinct clusters that beat the trend."""
        path, rivals = self._path, list(dict.fromkeys([*leaders, self._path.fits[2]]))
        if self.classes or any(map(self.has_gaps, rivals)):
            return True
        if len(self._problem.all_columns) > 2 and 2 in path.plain and path.plain[2].score > path.trend.score:
            return True  # two classes without traits are no stretches of one
        if self._is_one_line or all(map(self._may_be_style, rivals)):
            return False
        finished = (path.traits.run(path.with_all_traits(each)) for each in rivals)
        return any(each.score > path.trend.score and self._confusion(each) < _CONFUSED for each in finished)

    def has_gaps(self, mixture: Mixture) -> bool:
        """Whether a deep valley parts each of its components from the others."""
        return is_gap(self._ranking.least_valley(mixture))

    @property
    def classes(self) -> Mixture | None:
        """The best mixture if it has no traits. Its components are then groups, even if they overlap."""
        best = self._path.best
        is_sliced = self._is_one_line and (best.n_components > 2 or len(self._problem.all_columns) == 2)
        is_best = best.n_components > 1 and best.score >= self._path.trend.score
        return best if is_best and not best.traits and not is_sliced else None

    def _may_be_style(self, mixture: Mixture) -> bool:
        """On ratings a mixture beats the trend just by who uses the scale's ends, so it needs a valley."""
        valley, bins = self._ranking.least_valley(mixture), self._problem.bins
        is_rated = 2 * sum(each.cells.widths.any() for each in bins) < len(bins)
        return bool(is_rated and valley.depth < _CLEAR and valley.surprise < _SIGNIFICANT)

    def _confusion(self, mixture: Mixture) -> float:
        shared = self._path.overlap(mixture, mixture)
        sizes = shared.sum(axis=0) + 1e-9
        return float((np.triu(shared, 1) / np.minimum.outer(sizes, sizes)).max())

    @property
    def _is_one_line(self) -> bool:
        """Components along a single trait may be stretches of it. Three columns always fit one trait."""
        trend, n_columns = self._path.trend, len(self._problem.all_columns)
        shows_valleys = median_of(self._problem.n_levels.astype(float)) > 2  # yes/no columns do not
        is_line = trend.n_traits == 1 and trend.score > _IN_LINE * self._path.best.score
        return bool(n_columns == 2 or (is_line and n_columns > 3 and shows_valleys))

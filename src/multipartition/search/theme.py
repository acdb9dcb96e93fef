"""A block or a trend as the search leaves it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Floats, Integers
from ..engine.rows import LocalRows
from ..mixture.em import Mixture
from ..mixture.problem import Problem
from ..table.binning import Bins
from .cluster_count import Choice

_VAST = 300  # columns, from which the paper's moves cost far more than they find


@dataclass(frozen=True, eq=False)
class Theme:
    """Its mixtures are fitted to a bounded number of its rows and columns, on finer bins."""

    members: Integers  # its columns
    unloaded: Integers  # those that take no loading: labels of several levels
    bins: dict[int, Bins]  # of the fitted columns, in the mixtures' order
    coded: LocalRows  # those columns in all the rows searched
    problem: Problem  # that the mixtures were fitted on
    choice: Choice
    trend: Choice  # the theme without clusters
    by_count: list[Mixture]  # the best with 1, 2, ... components

    @property
    def is_block(self) -> bool:
        return self.choice.mixture.n_components > 1

    @property
    def columns(self) -> Integers:
        """A trend has no hold on a column without loadings."""
        return self.members if self.is_block else np.setdiff1d(self.members, self.unloaded)

    @property
    def worth(self) -> float:
        """About what it would score on all its columns and rows."""
        share = len(self.bins) / len(self.members) * self.problem.n_rows / self.coded.weights.sum()
        return self.choice.mixture.score / share

    @property
    def needs_traits(self) -> bool:
        """Or is else beyond the paper's moves: merged components, or a block of two columns or hundreds."""
        mixture, clusters, _ = self.choice
        return bool(mixture.traits or clusters.max() + 1 < len(clusters) or self._is_beyond_moves)

    @property
    def classes(self) -> Mixture | None:
        """Its best mixture, if that has components and no traits: the paper's moves can then work on it."""
        mixture, clusters, _ = self.choice
        rivals = [] if self.problem.settings.n_clusters else self.by_count
        best = max([mixture, *rivals], key=lambda each: each.score)
        is_plain = best.n_components > 1 and not best.traits
        return (
            best if is_plain and clusters.max() + 1 == len(clusters) and not self._is_beyond_moves else None
        )

    def as_trend(self) -> "Theme":
        return replace(self, choice=self.trend)

    def posteriors(self, mixture: Mixture) -> Floats:
        """Of all the rows searched."""
        return self.coded.posteriors(mixture.lookup)[0]

    @property
    def is_vast(self) -> bool:
        return len(self.members) >= _VAST and self.problem.settings.traits

    @property
    def _is_beyond_moves(self) -> bool:
        return self.is_block and (self.is_vast or (len(self.members) == 2 and self.problem.settings.pairs))


def columns_of(parts: Sequence[Theme | Mixture]) -> Integers:
    return np.concatenate([np.empty(0, np.intp), *(part.columns for part in parts)])

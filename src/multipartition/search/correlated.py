"""Blocks and trends whose columns are correlated inside their clusters."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from ..engine.rows import LocalRows, LocalSource
from ..mixture.em import Mixture, fit_columns, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import climb, started
from ..table.binning import Bins
from .cluster_count import VALLEY, ClusterCount
from .count_path import CountPath
from .dependence import Dependence
from .links import cross_each_other, link_between
from .scatter import Axes, Scatter, principal_axes
from .starts import Starts

_PATH_COLUMNS = 64
_PATH_ROWS = 1_500
_FINE_CUT, _JOINT_STEPS = 12, 4
_FINER_COLUMNS = 48
_START_AXES = 20


class Grouping(NamedTuple):
    """A block or trend as the search leaves it: fitted to some of its columns, on finer bins."""

    columns: Integers
    bins: dict[int, Bins]  # of those columns, in the mixture's order
    mixture: Mixture
    clusters: Integers  # each component's
    posteriors: Floats  # of all the rows searched
    others: list[Mixture]  # the best with each other count of components
    problem: Problem  # that the mixtures were fitted on

    @property
    def is_trend(self) -> bool:
        return self.mixture.n_components == 1


class CorrelatedSearch:
    def __init__(
        self,
        problem: Problem,
        sample: LocalSource,
        dependence: Dependence,
        finer: Callable[[int], Bins],
        progress: Callable[[str], None],
    ) -> None:
        self._problem, self._sample, self._dependence, self._finer = problem, sample, dependence, finer
        self._progress = progress
        self._axes = Axes(problem, problem.all_columns[:0], sample.numbers)

    @cached_property
    def _rows(self) -> Integers:
        return _path_rows(self._problem)

    @property
    def _share_searched(self) -> float:
        return self._sample.weights[self._rows].sum() / self._sample.weights.sum()

    def of_family(self, columns: Integers) -> list[Grouping]:
        """One grouping of the columns, or several where those of its two halves score higher."""
        halves = None if self._problem.settings.max_blocks == 1 else self._halves(columns)
        if halves:
            first, second = map(self.of_family, halves)
            links = [link_between(self._problem, a.posteriors, b.posteriors) for a in first for b in second]
            shared = max(link.gain for link in links) * self._share_searched
            apart = sum(each.mixture.score for each in first + second) + shared
            if not any(link.is_nested for link in links) and apart > self._joint_score(first + second):
                return first + second
        return [self.of_block(columns, self._problem.settings.count_for_all)]

    def of_block(self, columns: Integers, count: int | None, least: int = 1) -> Grouping:
        """With `count` clusters, or as many as the rule gives but at `least` so many."""
        points = self._leading(self._points(columns))
        bins = {j: self._bins(j, len(columns)) for j in self._representatives(columns, points).tolist()}
        problem, coded = self._path_problem(bins)
        path, numbers = (
            CountPath(problem, points, partial(self._tell, len(columns))),
            [self._sample.numbers[j][self._rows] for j in bins],
        )
        counter = ClusterCount(
            path, Axes(problem, problem.all_columns, numbers), problem.settings.most_components
        )
        choice = counter.chosen(least) if count is None else counter.given(count)
        posteriors = coded.posteriors(choice.mixture.lookup)[0]
        others = [mixture for mixture in path.fits.values() if mixture is not choice.mixture]
        return Grouping(columns, bins, choice.mixture, choice.clusters, posteriors, others, problem)

    def with_recruits(self, grouping: Grouping) -> Grouping:
        """With the free columns that its clusters tell of."""
        problem, columns = self._problem, grouping.columns
        free = np.setdiff1d(np.flatnonzero(problem.eligible), columns)
        if len(free) == 0:
            return grouping
        counts = problem.local_rows.tally(grouping.posteriors, free)
        gains = fit_columns(problem, free, counts.cells, grouping.mixture.n_components).gains
        price = problem.loading_cost(grouping.mixture.n_traits) + max(np.log(len(free) / len(columns)), 0) + 3
        return grouping._replace(columns=np.union1d(columns, free[gains > price]))

    def has_touching(self, block: Mixture) -> bool:
        """Whether no valley lies between some two components of a block that could take traits."""
        if np.count_nonzero(self._problem.loadable[block.columns]) < 2:
            return False
        scatter = Scatter(self._axes.of(block.columns), self._problem.local_rows.posteriors(block.lookup)[0])
        return any(scatter.valley((a,), (b,)).depth < VALLEY for a, b in scatter.nearest_pairs())

    def worth(self, grouping: Grouping) -> float:
        """About what it would score on all its columns and rows."""
        return grouping.mixture.score * len(grouping.columns) / len(grouping.bins) / self._share_searched

    def _tell(self, n_columns: int, count: int) -> None:
        self._progress(f"Trying {count} clusters in a block of {n_columns:,} correlated columns")

    def _halves(self, columns: Integers) -> list[Integers] | None:
        """Two sets of columns that hardly depend on each other, or that hold a grouping each."""
        halves, is_loose = self._dependence.halves(columns) or (None, False)
        if halves is None or is_loose:
            return halves
        first, second = map(self._points, halves)
        starts = Starts(self._leading(np.hstack([first, second])), self._sample.weights[self._rows])
        return halves if cross_each_other(first, second, next(starts.fresh(_FINE_CUT))) else None

    def _joint_score(self, groupings: list[Grouping]) -> float:
        """Of one block with a component for each combination of theirs that occurs."""
        problem, _ = self._path_problem({j: bins for each in groupings for j, bins in each.bins.items()})
        labels = np.column_stack([each.posteriors[self._rows].argmax(axis=1) for each in groupings])
        _, combined, sizes = np.unique(labels, axis=0, return_inverse=True, return_counts=True)
        common = np.flatnonzero(sizes >= min(max(3, len(labels) / len(sizes) / 10), sizes.max()))
        posteriors = (combined.reshape(-1, 1) == common) + 1e-3
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        counts = [each.mixture.n_traits for each in groupings]
        starts = (started(problem, problem.all_columns, posteriors, d) for d in {max(counts), sum(counts)})
        return max(climb(problem, start, search_tolerance(problem), _JOINT_STEPS).score for start in starts)

    def _path_problem(self, bins: dict[int, Bins]) -> tuple[Problem, LocalRows]:
        """Those columns in the rows of the search, and their codes in all the rows of the sample."""
        coded = self._sample.encode({j: column.cells for j, column in bins.items()})
        rows = replace(coded, codes=coded.codes[self._rows], weights=coded.weights[self._rows])
        return Problem(rows, list(bins.values()), self._problem.settings), coded

    def _bins(self, j: int, n_columns: int) -> Bins:
        """Among many columns, the rounding to bins averages out."""
        return (
            self._finer(j) if n_columns <= _FINER_COLUMNS else replace(self._problem.bins[j], by_value=True)
        )

    def _points(self, columns: Integers) -> Floats:
        return self._axes.of(columns).points(self._rows)

    def _leading(self, points: Floats) -> Floats:
        return points @ principal_axes(
            points * np.sqrt(self._sample.weights[self._rows])[:, None], _START_AXES
        )

    def _representatives(self, columns: Integers, scores: Floats) -> Integers:
        """A bounded number of columns, each picked by how much of the leading axes only it shows."""
        if len(columns) <= _PATH_COLUMNS:
            return columns
        features = self._dependence.features(columns, 1)[0][:, self._rows]
        leverage = (np.linalg.qr(features @ (scores / (np.linalg.norm(scores, axis=0) + 1e-9)))[0] ** 2).sum(
            axis=1
        )
        order = np.argsort(-leverage, kind="stable")
        marks = (np.arange(_PATH_COLUMNS) + 0.5) / _PATH_COLUMNS * leverage.sum()
        return np.unique(columns[order[np.searchsorted(np.cumsum(leverage[order]), marks)]])


def _path_rows(problem: Problem) -> Integers:
    """A bounded sample of the rows, in an order that does not depend on the table's."""
    codes, rng = problem.local_rows.codes, np.random.default_rng(0)
    marks = np.sin(1e3 * (problem.shares + rng.random(problem.shares.shape[1])).round(6))
    order = np.argsort(marks[problem.all_columns, codes].sum(axis=1).round(6), kind="stable")
    return order[rng.permutation(len(codes))[:_PATH_ROWS]]

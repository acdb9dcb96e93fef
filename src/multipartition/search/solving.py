"""One theme's mixture, with as many traits as pay, and its clusters."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._types import Floats, Integers
from ..engine.rows import LocalSource
from ..mixture.problem import Problem
from ..table.binning import Bins
from .cluster_count import ClusterCount
from .count_path import CountPath
from .dependence import Dependence
from .scatter import Axes, principal_axes
from .theme import Theme
from .trait_count import TraitCount

_PATH_COLUMNS = 64
_PATH_ROWS = 1_500
_FINER_COLUMNS = 48
_START_AXES = 20


class Solver:
    def __init__(
        self,
        problem: Problem,
        sample: LocalSource,
        dependence: Dependence,
        finer: Callable[[int], Bins],
        progress: Callable[[str], None],
    ) -> None:
        self.problem, self._sample, self._dependence, self._finer = problem, sample, dependence, finer
        self._progress = progress
        self.axes = Axes(problem, problem.all_columns[:0], sample.numbers)
        self._known: dict[tuple[bytes, int | None], Theme] = {}

    def solved(self, sets: Sequence[Integers], counts: Sequence[int] | None = None) -> list[Theme]:
        """Side by side. `counts` are those of blocks already found, which hold if the user gave any."""
        settings, n_rows = self.problem.settings, len(self.rows)

        def solve(k: int) -> Theme:
            self._progress(f"Solving theme {k + 1:,} of {len(sets):,}, in {n_rows:,} rows")
            count = counts[k] if counts and settings.n_clusters else settings.count_for_all
            return self.solve(sets[k], count) if counts else self._solved_freely(sets[k], count)

        return list(self._sample.threads.map(solve, range(len(sets))))

    def solve(self, columns: Integers, count: int | None) -> Theme:
        """With `count` clusters, or as many as the data asks for. No set of columns is fitted twice."""
        if (key := (columns.tobytes(), count)) not in self._known:
            self._known[key] = self._solved(columns, count)
        return self._known[key]

    def _solved_freely(self, columns: Integers, count: int | None) -> Theme:
        """Two columns hold clusters only if a gap shows them, whatever count was asked for."""
        settings = self.problem.settings
        if len(columns) < settings.min_block_size:
            theme = self.solve(columns, None)
            return self.solve(columns, count) if settings.pairs and theme.is_block else theme.as_trend()
        theme = self.solve(columns, count)
        if (
            theme.classes
            and len(columns) > 2
            and np.count_nonzero(gains := theme.classes.fits.gains > 0) == 2
        ):
            return self._solved_freely(np.array(list(theme.bins))[gains], count)  # the others came by chance
        return theme

    def _solved(self, columns: Integers, count: int | None) -> Theme:
        settings, points = self.problem.settings, self._leading(self.axes.of(columns).points(self.rows))
        bins = {j: self._bins(j, len(columns)) for j in self._representatives(columns, points).tolist()}
        coded = self._sample.encode({j: column.cells for j, column in bins.items()})
        rows = replace(coded, codes=coded.codes[self.rows], weights=coded.weights[self.rows])
        problem = Problem(rows, list(bins.values()), settings)
        path = CountPath(TraitCount(problem), points)
        axes = Axes(problem, problem.all_columns, [self._sample.numbers[j][self.rows] for j in bins])
        counter = ClusterCount(path, points, axes, partial(self._tell, len(columns)))
        choice = (
            counter.given(count) if count else counter.chosen(may_be_trend=not settings.fixes_block_count)
        )
        unloaded, by_count = (
            columns[~self.problem.loadable[columns]],
            [path.trend, *list(path.fits.values())[1:]],
        )
        return Theme(columns, unloaded, bins, coded, problem, choice, counter.as_trend(), by_count)

    @cached_property
    def rows(self) -> Integers:
        """A bounded sample, in an order that does not depend on the table's."""
        problem, rng = self.problem, np.random.default_rng(0)
        codes = problem.local_rows.codes
        marks = np.sin(1e3 * (problem.shares + rng.random(problem.shares.shape[1])).round(6))
        order = np.argsort(marks[problem.all_columns, codes].sum(axis=1).round(6), kind="stable")
        return order[rng.permutation(len(codes))[:_PATH_ROWS]]

    def _tell(self, n_columns: int, count: int) -> None:
        self._progress(f"Trying {count} clusters in a theme of {n_columns:,} columns")

    def _bins(self, j: int, n_columns: int) -> Bins:
        """Among many columns, the rounding to bins averages out."""
        return self._finer(j) if n_columns <= _FINER_COLUMNS else replace(self.problem.bins[j], by_value=True)

    def _leading(self, points: Floats) -> Floats:
        scaled = points * np.sqrt(self._sample.weights[self.rows])[:, None]
        return points @ principal_axes(scaled, _START_AXES)

    def _representatives(self, columns: Integers, scores: Floats) -> Integers:
        """A bounded number of columns, each picked by how much of the leading axes only it shows."""
        if len(columns) <= _PATH_COLUMNS:
            return columns
        features = self._dependence.features(columns, 1)[0][:, self.rows]
        axes = np.linalg.qr(features @ (scores / (np.linalg.norm(scores, axis=0) + 1e-9)))[0]
        leverage = axes**2 @ np.linalg.norm(scores, axis=0)
        order = np.argsort(-leverage, kind="stable")
        marks = (np.arange(_PATH_COLUMNS) + 0.5) / _PATH_COLUMNS * leverage.sum()
        return np.unique(columns[order[np.searchsorted(np.cumsum(leverage[order]), marks)]])

"""The best mixture of a set of columns for each count of components, with as many traits as pay."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Flags, Floats, Integers
from ..engine.threads import Result
from ..mixture.em import ColumnFits, Mixture, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import FAR, climb, started
from .starts import Starts

_TRAIT_COUNTS = (0, 1, 2, 3, 4, 5, 6, 8)
_POOLINGS = (np.inf, 1.0, 0.1)  # common loadings, half of them a component's own, and nearly all
_ROWS_PER_TRAIT = 8
_TRIAL_STEPS, _MAX_STEPS = 2, 30
_FINALISTS = 3
_THOROUGH = 5  # components up to which a second partition is finished too; more cost far more
_PLAIN_STEPS = 8
_WORTH_THREADS = 20_000  # cells
_TOLERANCE = 1e-3  # a row
_FEWEST_ROWS = 3.0


class CountPath:
    """Every column of `problem` is in the block. `points` are its rows, for the starts."""

    def __init__(
        self, problem: Problem, points: Floats, announce: Callable[[int], None] = lambda count: None
    ) -> None:
        self._announce = announce
        self._problem, self._starts = problem, Starts(points, problem.local_rows.weights)
        self._tolerance = max(search_tolerance(problem), _TOLERANCE * min(problem.n_rows, len(points)))
        most = min(int(problem.loadable.sum()) - 1, int(problem.n_rows // _ROWS_PER_TRAIT))
        self._trait_counts = [count for count in _TRAIT_COUNTS if count <= max(most, 0)]
        self._posteriors: dict[Mixture, Floats] = {}
        self.fits = {1: self._tuned(self._started(np.ones((len(points), 1)), 0))}

    def posteriors(self, mixture: Mixture) -> Floats:
        if mixture.posteriors is not None:
            return mixture.posteriors
        if mixture not in self._posteriors:
            self._posteriors[mixture] = self._problem.local_rows.posteriors(mixture.lookup)[0]
        return self._posteriors[mixture]

    def grow(self, insist: bool = False) -> bool:
        """Add the next count. Without `insist`, not if every start leaves a component nearly empty."""
        count = len(self.fits) + 1
        parent = self.fits[count - 1]
        self._announce(count)
        fresh = _distinct(self._starts.fresh(count), count)
        splits = self._starts.splits(self.posteriors(parent).argmax(axis=1), count - 1)
        guesses = _distinct([*fresh, *splits], count) or [self._starts.even(count)] * insist
        starts = [np.eye(count)[labels] * 0.998 + 0.002 / count for labels in guesses]
        jobs = [
            partial(self._start, start, parent, parent, k >= len(fresh)) for k, start in enumerate(starts)
        ]
        if parent.traits and starts:
            jobs.insert(0, partial(self._starts_by_way_of_no_traits, starts[0], parent))
        trials = _ranked([trial for found in self._map(jobs) for trial in found], insist)[:_FINALISTS]
        if parent.traits and fresh:  # common traits may only stand in for fewer that differ by component
            trials.append(self._started(starts[len(fresh) - 1], max(parent.n_traits // 2, 1), _POOLINGS[-1]))
        trials = _ranked(self._map([partial(self._run, trial, _TRIAL_STEPS) for trial in trials]), insist)
        if trials:
            self.fits[count] = self._best_of(trials)
        return bool(trials)

    def _best_of(self, trials: list[Mixture]) -> Mixture:
        """The `trials` were ranked under the traits of one component fewer, which may not suit the best."""
        leader = self._converged(trials[0])
        best, count = self._tuned(leader), leader.n_components
        for trial in trials[1:] if count <= _THOROUGH else ():
            if len(_distinct([self.posteriors(each).argmax(axis=1) for each in (leader, trial)], count)) == 2:
                rival = self._tuned(self._converged(trial))
                return rival if _is_full(rival) and rival.score > best.score else best
        return best

    def _converged(self, trial: Mixture) -> Mixture:
        found = self._run(trial, _MAX_STEPS)
        return found if _is_full(found) else trial

    def _start(
        self, posteriors: Floats, parent: Mixture, like: Mixture, is_split: bool = False
    ) -> list[Mixture]:
        """With the traits of `like`. A split leaves each row as far from the other components as it was."""
        origins = self._origins(parent, posteriors)
        near = (self.posteriors(parent)[:, origins] > FAR**2) | (posteriors > 0.5) if is_split else None
        return [self._started(posteriors, like.n_traits, like.pooling, _curves(parent, origins), near)]

    def _starts_by_way_of_no_traits(self, posteriors: Floats, parent: Mixture) -> list[Mixture]:
        """Without traits EM moves the rows much faster."""
        start = self._started(posteriors, 0, np.inf, _curves(parent, self._origins(parent, posteriors)))
        plain = self._run(start, _PLAIN_STEPS)
        return [plain, *self._start(self.posteriors(plain), plain, parent)]

    def _origins(self, parent: Mixture, posteriors: Floats) -> Integers:
        """The component of `parent` that each new one resembles."""
        return (posteriors.T @ self.posteriors(parent)).argmax(axis=1)

    def _tuned(self, mixture: Mixture) -> Mixture:
        """With more or fewer traits, and loadings shared more or less, while that helps."""
        tried = {(mixture.n_traits, mixture.pooling)}
        while options := [each for each in dict.fromkeys(self._neighbours(mixture)) if each not in tried][:2]:
            tried.update(options)
            trials = filter(
                _is_full, self._map([partial(self._varied, mixture, *option) for option in options])
            )
            mixture = max([mixture, *trials], key=lambda trial: trial.score)
        return mixture

    def _varied(self, mixture: Mixture, n_traits: int, pooling: float) -> Mixture:
        if n_traits == mixture.n_traits:
            start = replace(mixture, pooling=pooling, score=-np.inf, converged=False)
        else:
            posteriors = self.posteriors(mixture)
            start = self._started(posteriors, n_traits, pooling, mixture.fits, posteriors > FAR**2)
        return self._run(self._run(start, 1), _MAX_STEPS, mixture.score)

    def _map(self, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        rows = self._problem.local_rows
        run = rows.threads.map if rows.codes.size > _WORTH_THREADS else map
        return list(run(lambda job: job(), jobs))

    def _neighbours(self, mixture: Mixture) -> Iterator[tuple[int, float]]:
        at_count = self._trait_counts.index(mixture.n_traits)
        for count in self._trait_counts[max(at_count - 1, 0) : at_count + 2]:
            yield count, mixture.pooling if count else np.inf
        if mixture.traits and mixture.n_components > 1:
            at = _POOLINGS.index(mixture.pooling)
            roomy = mixture.sizes.mean() > _ROWS_PER_TRAIT / 2 * mixture.n_traits  # for loadings of its own
            yield from ((mixture.n_traits, pooling) for pooling in _POOLINGS[max(at - 1, 0) : at + 1 + roomy])
        if mixture.n_components > 1:  # a new component can make several traits needless at once
            yield (self._trait_counts[at_count // 2], mixture.pooling) if at_count > 3 else (0, np.inf)

    def _started(
        self,
        posteriors: Floats,
        n_traits: int,
        pooling: float = np.inf,
        like: ColumnFits | None = None,
        near: Flags | None = None,
    ) -> Mixture:
        return started(self._problem, self._problem.all_columns, posteriors, n_traits, pooling, like, near)

    def _run(self, mixture: Mixture, max_iter: int, goal: float = -np.inf) -> Mixture:
        return (
            mixture if mixture.converged else climb(self._problem, mixture, self._tolerance, max_iter, goal)
        )


def _curves(parent: Mixture, origins: Integers) -> ColumnFits | None:
    return parent.fits.of_components(origins.tolist()) if parent.n_components > 1 else None


def _ranked(trials: list[Mixture], insist: bool) -> list[Mixture]:
    return sorted([*filter(_is_full, trials)] or (trials if insist else []), key=lambda trial: -trial.score)


def _is_full(mixture: Mixture) -> bool:
    return bool(mixture.sizes.min() >= _FEWEST_ROWS)


def _distinct(guesses: Iterable[Integers], count: int) -> list[Integers]:
    """Without those that leave a cluster empty or nearly repeat an earlier one."""
    kept: list[Integers] = []
    for labels in guesses:
        tables = (
            np.bincount(labels * count + other, minlength=count**2).reshape(count, count) for other in kept
        )
        if np.bincount(labels, minlength=count).min() > 1 and all(
            min(table.max(axis=0).sum(), table.max(axis=1).sum()) < 0.98 * len(labels) for table in tables
        ):
            kept.append(labels)
    return kept

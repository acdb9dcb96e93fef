"""The best mixture of a set of columns for each count of components, with as many traits as pay."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._exp import E
from .._types import Floats, Integers
from ..mixture.em import Mixture, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import climb, started
from .starts import Starts

_TRAIT_COUNTS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12)
_POOLINGS = (np.inf, 1.0, 0.1)  # common loadings, half of them a component's own, and nearly all
_ROWS_PER_TRAIT = 8
_TRIAL_STEPS, _MAX_STEPS = E("TRIAL", 2), 30
_FEWEST_ROWS = 3.0


class CountPath:
    """Every column of `problem` is in the block. `points` are its rows, for the starts."""

    def __init__(self, problem: Problem, points: Floats) -> None:
        self._problem, self._starts = problem, Starts(points, problem.local_rows.weights)
        self._tolerance = max(search_tolerance(problem), E("TOL", 1e-3) * min(problem.n_rows, len(points)))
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

    def grow(self) -> bool:
        """Add the next count, unless no start keeps all its components."""
        count = len(self.fits) + 1
        parent = self.fits[count - 1]
        guesses = [
            *self._starts.fresh(count),
            *self._starts.splits(self.posteriors(parent).argmax(axis=1), count - 1),
        ]
        starts = [np.eye(count)[labels] * 0.998 + 0.002 / count for labels in _distinct(guesses, count)]
        plain = []
        if parent.traits and starts:  # without traits EM moves the rows much faster
            plain = [self._run(self._started(starts[0], 0), 10)]
            starts.append(self.posteriors(plain[0]))
        trials = [self._run(self._started(s, parent.n_traits, parent.pooling), _TRIAL_STEPS) for s in starts]
        trials = sorted(filter(_is_full, trials + plain), key=lambda trial: -trial.score)
        if not trials:
            return False
        best = self._run(trials[0], _MAX_STEPS)
        for other in trials[1 : E("KEEP", 2)]:
            best = max(best, self._run(other, _MAX_STEPS, best.score), key=lambda trial: trial.score)
        self.fits[count] = self._tuned(best if _is_full(best) else trials[0])
        return True

    def revisit(self, count: int) -> None:
        """Join two components of the next larger mixture, which may beat what splitting found."""
        posteriors, best, trials = self.posteriors(self.fits[count + 1]), self.fits[count], []
        for a, b in self._starts.closest(posteriors):
            merged = posteriors.copy()
            merged[:, a] += merged[:, b]
            start = self._started(np.delete(merged, b, axis=1), best.n_traits, best.pooling)
            trials.append(self._run(start, _TRIAL_STEPS))
        found = self._run(max(trials, key=lambda trial: trial.score), _MAX_STEPS, best.score)
        if found.score > best.score + self._tolerance and _is_full(found):
            self.fits[count] = self._tuned(found)

    def _tuned(self, mixture: Mixture) -> Mixture:
        """With more or fewer traits, and loadings shared more or less, while that helps."""
        tried = {(mixture.n_traits, mixture.pooling)}
        while option := next((option for option in self._neighbours(mixture) if option not in tried), None):
            tried.add(option)
            if option[0] == mixture.n_traits:
                start = replace(mixture, pooling=option[1], score=-np.inf, converged=False)
            else:
                start = self._started(self.posteriors(mixture), *option)
            trial = self._run(self._run(start, _TRIAL_STEPS), _MAX_STEPS, mixture.score)
            if trial.score > mixture.score and _is_full(trial):
                mixture = trial
        return mixture

    def _neighbours(self, mixture: Mixture) -> Iterator[tuple[int, float]]:
        at = self._trait_counts.index(mixture.n_traits)
        for count in self._trait_counts[max(at - 1, 0) : at + 2]:
            yield count, mixture.pooling if count else np.inf
        if mixture.traits and mixture.n_components > 1:
            at, roomy = (
                _POOLINGS.index(mixture.pooling),
                mixture.sizes.mean() > _ROWS_PER_TRAIT / 2 * mixture.n_traits,
            )
            yield from ((mixture.n_traits, pooling) for pooling in _POOLINGS[max(at - 1, 0) : at + 1 + roomy])
        yield 0, np.inf

    def _started(self, posteriors: Floats, n_traits: int, pooling: float = np.inf) -> Mixture:
        return started(self._problem, self._problem.all_columns, posteriors, n_traits, pooling)

    def _run(self, mixture: Mixture, max_iter: int, goal: float = -np.inf) -> Mixture:
        return (
            mixture if mixture.converged else climb(self._problem, mixture, self._tolerance, max_iter, goal)
        )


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

"""A theme's best mixtures for each count of components: one without traits, and one with a few."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._types import Floats, Integers
from ..mixture.em import ColumnFits, Mixture
from ..mixture.traits import FAR
from .starts import Starts
from .trait_count import TraitCount, is_full

FEW_TRAITS = 2  # more find no better partitions, at several times the cost
_TRIAL_STEPS = 1
_BACK = 7  # components up to which two are tried as one
_FINALISTS = 3
_SCREENED = 2  # starts that are tried with traits too
_THOROUGH = 5  # components up to which a second partition is finished too; more cost far more


class CountPath:
    """`points` are the rows, for the starts."""

    def __init__(self, traits: TraitCount, points: Floats) -> None:
        self.traits, self._starts = traits, Starts(points, traits.problem.local_rows.weights)
        whole = self._kept(traits.started(np.ones((len(points), 1)), 0))
        self.plain, self.fits = {1: whole}, {1: self._kept(traits.tuned(whole, FEW_TRAITS))}
        self.trend = self.fits[1] if self.fits[1].n_traits < FEW_TRAITS else traits.tuned(self.fits[1])

    def grow(self, insist: bool = False) -> bool:
        """Add the next count. Without `insist`, not if every start leaves a component nearly empty."""
        count = len(self.fits) + 1
        parent, fresh = self.fits[count - 1], _distinct(self._starts.fresh(count), count)
        splits = self._starts.splits(self.traits.posteriors(parent).argmax(axis=1), count - 1)
        guesses = _distinct([*fresh, *splits], count) or [self._starts.even(count)] * insist
        starts = [_softened(labels, count) for labels in guesses]

        leaders = self._finalists([self._start(start, parent, self.plain[1]) for start in starts], insist)[:1]
        found = plain = [self._kept(self._converged(trial)) for trial in leaders]
        if parent.traits:
            # Without traits EM moves the rows much faster, so its result is a start too.
            trials = [self._start(self.traits.posteriors(each), each, parent) for each in plain]
            for k in np.argsort([-self._starts.fit_of(labels, count) for labels in guesses])[:_SCREENED]:
                trials.append(self._start(starts[k], parent, parent, is_split=k >= len(fresh)))
            finalists = self._different(self._finalists(trials, insist))
            found = [self._converged(trial) for trial in finalists] or plain
        if found:
            best = self._kept(self.traits.tuned(max(found, key=_score), FEW_TRAITS))
            if plain:
                self.plain[count] = plain[0]
            self._record(max([best, *plain], key=_score))
            if 2 < count <= _BACK:
                self._look_back(count)
        return bool(found)

    def _look_back(self, count: int) -> None:
        """Two components as one may be a better mixture of the count before than any start led to."""
        finer, before = self.fits[count], self.fits[count - 1]
        labels = self.traits.posteriors(finer).argmax(axis=1)
        held = self.traits.posteriors(before).argmax(axis=1)
        merges = _distinct([held, *self._starts.merges(labels, count)], count - 1)[1:]
        trials = [self._start(_softened(merged, count - 1), finer, before) for merged in merges]
        for trial in self._finalists(trials, insist=False)[:1]:
            if is_full(trial := self.traits.run(trial, goal=before.score)) and trial.score > before.score:
                self._record(self._kept(self.traits.tuned(trial, FEW_TRAITS)))

    def _record(self, mixture: Mixture) -> None:
        self.fits[mixture.n_components] = mixture
        if not mixture.traits:
            self.plain[mixture.n_components] = mixture

    def _finalists(self, trials: list[Mixture], insist: bool) -> list[Mixture]:
        return _ranked(
            [self.traits.run(trial, _TRIAL_STEPS) for trial in _ranked(trials, insist)[:_FINALISTS]], insist
        )

    def _different(self, trials: list[Mixture]) -> list[Mixture]:
        """The leader, and the best of the others that is not nearly the same partition."""
        for trial in trials[1:] if trials and trials[0].n_components <= _THOROUGH else ():
            labels = [self.traits.posteriors(each).argmax(axis=1) for each in (trials[0], trial)]
            if len(_distinct(labels, trial.n_components)) == 2:
                return [trials[0], trial]
        return trials[:1]

    def _converged(self, trial: Mixture) -> Mixture:
        found = self.traits.run(trial)
        return found if is_full(found) else trial

    def _kept(self, mixture: Mixture) -> Mixture:
        if mixture.posteriors is not None:
            return mixture
        return replace(mixture, posteriors=self.traits.posteriors(mixture))

    def _start(self, posteriors: Floats, parent: Mixture, like: Mixture, is_split: bool = False) -> Mixture:
        """With the traits of `like`. A split leaves each row as far from the other components as it was."""
        before = self.traits.posteriors(parent)
        origins = (posteriors.T @ before).argmax(axis=1)  # the component that each new one resembles
        near = (before[:, origins] > FAR**2) | (posteriors > 0.5) if is_split else None
        return self.traits.started(posteriors, like.n_traits, like.pooling, _curves(parent, origins), near)


def _softened(labels: Integers, count: int) -> Floats:
    return np.eye(count)[labels] * 0.998 + 0.002 / count


def _score(mixture: Mixture) -> float:
    return mixture.score


def _curves(parent: Mixture, origins: Integers) -> ColumnFits | None:
    return parent.fits.of_components(origins.tolist()) if parent.n_components > 1 else None


def _ranked(trials: list[Mixture], insist: bool) -> list[Mixture]:
    return sorted([*filter(is_full, trials)] or (trials if insist else []), key=_score, reverse=True)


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

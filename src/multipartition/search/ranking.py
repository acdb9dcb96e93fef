"""One score for each partition that the path has fitted, and a short list of those that differ."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._types import Flags, Floats, Integers
from ..mixture.em import Mixture
from .count_path import CountPath
from .neighbours import half_whitened, nearest
from .scatter import Axes, Scatter
from .valleys import Valley

SAME = 0.8  # the adjusted Rand index from which two partitions are one
_PROBES = 500  # rows whose neighbours are looked at
_NEAR, _NEAREST = 15, 4
_DEEP = 0.4  # a valley


class Merits(NamedTuple):
    near: float  # how often a row's neighbours share its cluster, from 0 by chance to 1
    nearest: float  # the same for its very nearest, where short axes count nearly as much as long ones
    apart: float  # the logarithm of the count, as far as valleys part all the clusters
    shortfall: float  # of its count's score under that of the best count
    is_plain: float  # whether it lacks traits that would pay


# Fitted by benchmarks/count_weights.py.
WEIGHTS = Merits(near=7.0, nearest=5.0, apart=5.5, shortfall=-0.9, is_plain=-0.6)


class Ranking:
    """The `points` are the rows on their principal axes, in no order."""

    def __init__(self, path: CountPath, points: Floats, axes: Axes) -> None:
        self._path, self._axes, self._weights = path, axes, axes.problem.local_rows.weights
        spreads, count = points.std(axis=0) + 1e-6, int(np.clip(len(points) // 10, _NEAREST, _NEAR))
        views = (half_whitened(points), count), (points / (spreads + spreads.max() / 10), _NEAREST)
        self._neighbours = [nearest(view[:_PROBES], view, size, others_only=True) for view, size in views]
        self._looks: dict[Mixture, tuple[list[float], Valley]] = {}

    @property
    def mixtures(self) -> list[Mixture]:
        found = dict.fromkeys([*self._path.fits.values(), *self._path.plain.values()])
        return [mixture for mixture in found if 1 < mixture.n_components <= len(self._path.fits)]

    def labels(self, mixture: Mixture) -> Integers:
        return self._path.traits.posteriors(mixture).argmax(axis=1)

    def merits(self) -> Floats:
        """(mixtures, merits)."""
        scores = np.array([fit.score for fit in self._path.fits.values()])
        shortfalls = np.log1p(10 * (scores.max() - scores) / self._axes.problem.n_rows)
        found = []
        for mixture in self.mixtures:
            (cohesions, valley), count = self._look(mixture), mixture.n_components
            apart = np.log(count) * min(valley.depth / _DEEP, 1)
            found.append((*cohesions, apart, shortfalls[count - 1], mixture.score < scores[count - 1]))
        return np.array(found).reshape(-1, len(WEIGHTS))

    def least_valley(self, mixture: Mixture) -> Valley:
        return self._look(mixture)[1]

    def leading_count(self) -> int:
        return self.mixtures[int(np.argmax(self.merits() @ WEIGHTS))].n_components

    def short_list(self, first: Mixture | int | None = None) -> Iterator[Mixture]:
        """From the `first` mixture, or the best with that count, or the best of all."""
        if mixtures := self.mixtures:
            allowed = np.array([first in (None, each, each.n_components) for each in mixtures])
            agreement = agreements([self.labels(each) for each in mixtures], self._weights)
            yield from (mixtures[index] for index in best_first(self.merits() @ WEIGHTS, agreement, allowed))

    def _look(self, mixture: Mixture) -> tuple[list[float], Valley]:
        if mixture not in self._looks:
            labels, scatter = self.labels(mixture), Scatter(self._axes, self._path.traits.posteriors(mixture))
            self._looks[mixture] = (
                [self._cohesion(labels, each) for each in self._neighbours],
                scatter.least_valley(),
            )
        return self._looks[mixture]

    def _cohesion(self, labels: Integers, neighbours: Integers) -> float:
        shares, probes = np.bincount(labels, self._weights) / self._weights.sum(), slice(len(neighbours))
        together = (labels[neighbours] == labels[probes, None]).mean(axis=1)
        chance = min(shares @ shares, 0.999)
        return float(np.average(together, weights=self._weights[probes]) - chance) / (1 - chance)


def best_first(scores: Floats, agreement: Floats, allowed: Flags) -> Iterator[int]:
    """The scores are log odds that each partition is the right one; the list starts with an `allowed` one.

    Each entry raises most the list's expected agreement with the right one, and differs from all before it.
    """
    chances, covered = softmax(scores), np.zeros(len(scores))
    while allowed.any():
        expected = np.maximum(agreement, covered) @ chances + 1e-6 * chances
        yield (index := int(np.argmax(np.where(allowed, expected, -1))))
        covered = np.maximum(covered, agreement[index])
        allowed = covered < SAME


def agreements(partitions: Sequence[Integers], weights: Floats) -> Floats:
    """The adjusted Rand index between each two, as in a population with these shares of rows."""
    sizes = [labels.max() + 1 for labels in partitions]
    members = np.hstack([np.eye(size)[labels] for size, labels in zip(sizes, partitions, strict=True)])
    starts, squares = np.cumsum([0, *sizes[:-1]]), ((members.T * (weights / weights.sum())) @ members) ** 2
    both = np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1)
    each = np.diag(both)
    chance = np.outer(each, each)
    found = (both - chance) / np.maximum((each[:, None] + each) / 2 - chance, 1e-12)
    np.fill_diagonal(found, 1.0)
    return found

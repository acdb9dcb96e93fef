"""The classic latent class model at its exact maximum: free tables, with no floor and no prior.

Rows are collapsed to patterns, and all starts climb at once by EM with squared extrapolation
(Varadhan and Roland 2008). A batch of models is one array, (classes, models, 1 + levels of all columns):
each class's proportion, then its probability of each level.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Codes, Floats, Integers
from ..engine.rows import LocalRows
from .count_fit import CountFit

_TINY = 1e-100
_DENSE_CELLS = 2_000_000
_ROUNDS = ((4, 1 / 2), (6, 1 / 2))  # cycles that all starts get, and the share of them that goes on
_MAX_CYCLES = 1_000
_TOLERANCE = 2e-8  # gain of a cycle, for each row
_PATIENCE = 100  # a start is dropped if this many cycles like its last would not make it the best


def patterns_of(codes: Codes, weights: Floats) -> tuple[Integers, Integers, Floats]:
    """The first row of each distinct pattern, each row's pattern, and each pattern's weight."""
    whole_rows = np.ascontiguousarray(codes).view(np.dtype((np.void, codes.shape[1] * codes.itemsize)))
    _, firsts, members = np.unique(whole_rows.ravel(), return_index=True, return_inverse=True)
    return firsts, members, np.bincount(members, weights).astype(np.float64)


class LatentClasses:
    def __init__(self, rows: LocalRows, n_levels: Integers, n_free: int) -> None:
        """`n_free`, the parameters of one class, is the same for a table and for those simulated from it."""
        self._rows, self._n_levels, self._n_free = rows, n_levels, n_free
        firsts, self._members, self._weights = patterns_of(rows.codes, rows.weights)
        self._sizes = np.append(1, n_levels)
        self._offsets = np.cumsum(self._sizes) - self._sizes
        self._has = self._indicators(rows.codes[firsts])

    def best(
        self,
        count: int,
        parent: Floats | None,
        known: Sequence[Floats],
        effort: int,
        rng: np.random.Generator,
    ) -> CountFit:
        """From `known` posteriors, `effort` random starts, and splits of the `parent`'s posteriors."""
        if count == 1:
            return self.polished(np.ones((len(self._members), 1)))
        starts = [self._from_posteriors(posteriors) for posteriors in known]
        starts.append(self._normalised(rng.gamma(1.0, size=(count, effort, self._sizes.sum()))))
        if parent is not None:
            starts.append(self._splits(self._from_posteriors(parent), rng))
        models = np.concatenate(starts, axis=1)
        for n_cycles, share in _ROUNDS:
            models, fits = self._climbed(models, n_cycles)
            models = models[:, np.argsort(-fits, kind="stable")[: max(int(share * len(fits)), 2)]]
        return self._result(*self._climbed(models, _MAX_CYCLES))

    def polished(self, posteriors: Floats) -> CountFit:
        return self._result(*self._climbed(self._from_posteriors(posteriors), _MAX_CYCLES))

    def _indicators(self, codes: Codes) -> Any:
        """(patterns, 1 + levels): a 1 for the proportion, and one for each cell that is present."""
        padded = np.column_stack([np.zeros(len(codes), np.intp), codes])
        rows, columns = np.nonzero(padded < self._sizes)
        places, shape = self._offsets[columns] + padded[rows, columns], (len(codes), int(self._sizes.sum()))
        if shape[0] * shape[1] > _DENSE_CELLS:
            from scipy.sparse import csr_array

            return csr_array((np.ones(len(rows)), (rows, places)), shape)
        dense = np.zeros(shape)
        dense[rows, places] = 1.0
        return dense

    def _normalised(self, counts: Floats) -> Floats:
        counts = counts + _TINY
        totals = np.add.reduceat(counts, self._offsets, axis=2)
        totals[:, :, 0] = totals[:, :, 0].sum(axis=0)
        return counts / np.repeat(totals, self._sizes, axis=2)

    def _from_posteriors(self, posteriors: Floats) -> Floats:
        masses = np.array([np.bincount(self._members, self._rows.weights * each) for each in posteriors.T])
        return self._normalised((masses @ self._has)[:, None, :])

    def _splits(self, parent: Floats, rng: np.random.Generator) -> Floats:
        """Each class of `parent` as two that differ a little."""
        count = len(parent)
        models = np.repeat(np.concatenate([parent, parent[:1]]), count, axis=1)
        for g, tilt in enumerate(np.exp(rng.normal(0, 0.3, (count, parent.shape[2])))):
            halved = parent[g, 0] + 0.01  # EM would never leave a zero
            halved[0] = parent[g, 0, 0] / 2
            models[g, g], models[count, g] = halved * tilt, halved / tilt
        return self._normalised(models)

    def _step(self, models: Floats) -> tuple[Floats, Floats]:
        """The next models of EM, and the log-likelihoods of these."""
        count, size, width = models.shape
        joint = (np.log(models).reshape(-1, width) @ self._has.T).reshape(count, size, -1)
        top = joint.max(axis=0)
        joint -= top
        np.exp(np.maximum(joint, -200.0, out=joint), out=joint)
        sums = joint.sum(axis=0)
        joint *= self._weights / sums
        counts = (joint.reshape(count * size, -1) @ self._has).reshape(models.shape)
        return self._normalised(counts), (np.log(sums) + top) @ self._weights

    def _climbed(self, models: Floats, n_cycles: int) -> tuple[Floats, Floats]:
        """The models after some cycles, and a lower bound on their log-likelihoods."""
        models, size, tolerance = models.copy(), models.shape[1], _TOLERANCE * self._weights.sum()
        fits, reach, active = np.full(size, -np.inf), np.full(size, 4.0), np.arange(size)
        for _ in range(n_cycles):
            models[:, active], reached, kept = self._cycle(models[:, active], reach[active])
            reach[active] = np.clip(reach[active] * np.where(kept, 2.0, 0.25), 2.0, 1e3)
            gains, fits[active] = reached - fits[active], reached
            moving = gains > tolerance
            if n_cycles == _MAX_CYCLES:
                moving &= reached + _PATIENCE * gains > fits.max()
            if not len(active := active[moving]):
                break
        return models, fits

    def _cycle(self, models: Floats, reach: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """Two steps, and a leap along them that is kept if it helps. In square roots no leap is invalid."""
        once = self._step(models)[0]
        twice, fits = self._step(once)
        start, middle, end = np.sqrt(models), np.sqrt(once), np.sqrt(twice)
        stride, bend = middle - start, end - 2 * middle + start
        length = np.sqrt((stride**2).sum(axis=(0, 2)) / ((bend**2).sum(axis=(0, 2)) + _TINY))
        length = np.clip(length, 1.0, reach)[:, None]
        leapt, leapt_fits = self._step(
            self._normalised((start + 2 * length * stride + length**2 * bend) ** 2)
        )
        kept = leapt_fits >= fits
        return np.where(kept[:, None], leapt, twice), np.maximum(leapt_fits, fits), kept

    def _result(self, models: Floats, fits: Floats) -> CountFit:
        model = models[:, [fits.argmax()]]
        count, log_likelihood = len(model), float(self._step(model)[1][0])
        masses = np.zeros((len(self._n_levels), self._rows.n_levels, count))
        masses[np.arange(self._rows.n_levels) < self._n_levels[:, None]] = model[:, 0, 1:].T
        return CountFit(log_likelihood, count - 1 + count * self._n_free, model[:, 0, 0], masses)

"""The multinomial logit, by which other variables set the proportions of a mixture's components.

Links between themes, the known columns of `adjust_for`, covariates and short forms are all fitted here.
Coefficients are (terms, components). Whatever belongs to the rows is (components, rows).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._types import Floats

_MOST_REFINEMENTS = 50  # of one step, by conjugate gradients
_FLAT = 1e-9  # stands in for a curvature of 0, as where every logit rises alike
_CLOSE_ENOUGH = 0.1  # the share of a step's first squared residual that may be left, far from the top


class Curvature(NamedTuple):
    """Minus each row's second derivative by its logits: a diagonal, plus one outer product, less another."""

    diagonal: Floats
    added: Floats
    taken: Floats

    def times(self, changes: Floats) -> Floats:
        along, against = (np.einsum("kr,kr->r", each, changes) for each in (self.added, self.taken))
        return self.diagonal * changes + self.added * along - self.taken * against

    def entry(self, a: int, b: int) -> Floats:
        return (a == b) * self.diagonal[a] + self.added[a] * self.added[b] - self.taken[a] * self.taken[b]

    def summed(self, weights: Floats) -> Floats:
        added, taken = (each * weights @ each.T for each in (self.added, self.taken))
        return np.diag(self.diagonal @ weights) + added - taken


class LogitRows(NamedTuple):
    """What a logit expects of each row, and what the row's own cells make of that."""

    priors: Floats
    posteriors: Floats
    log_likelihoods: Floats  # (rows,)

    @classmethod
    def of(cls, logits: Floats, log_densities: Floats) -> "LogitRows":
        """Apply Bayes' rule. A row's `log_densities` may all be off by one constant."""
        log_priors = log_chances(logits)
        joint = log_priors + log_densities
        log_sums = _log_sums(joint)
        return cls(np.exp(log_priors), np.exp(joint - log_sums), log_sums)

    @property
    def surprises(self) -> Floats:
        """The gradient of each row's log-likelihood by its logits."""
        return self.posteriors - self.priors

    @property
    def curvature(self) -> Curvature:
        """What a known component would tell, less what is lost by not knowing it (Louis' identity)."""
        return Curvature(-self.surprises, self.posteriors, self.priors)


class Point(NamedTuple):
    """How well some coefficients suit the rows, and which way they would suit them better."""

    log_likelihood: float
    gradient: Floats
    curvature: Curvature


Result = TypeVar("Result")


class Logit:
    """Finds coefficients for a dense or sparse `design`, (rows, terms), with a ridge on each term.

    It takes Newton's steps. Each is first solved as if all rows had the same curvature, which needs only two
    small eigendecompositions, and is then refined by conjugate gradients.
    """

    def __init__(self, design: Any, weights: Floats, ridges: Floats) -> None:
        self._design, self._weights, self._ridges = design, weights, ridges[:, None]
        is_dense = isinstance(design, np.ndarray)
        self._weighted = design.T * weights if is_dense else design.T.multiply(weights).tocsr()
        gram = self._weighted @ design / weights.sum()
        self._spreads, self._axes = np.linalg.eigh(gram if is_dense else gram.toarray())

    def logits(self, coefficients: Floats) -> Floats:
        return np.ascontiguousarray((self._design @ coefficients).T)

    def gradient(self, surprises: Floats) -> Floats:
        """Turn each row's gradient by its logits into that of all rows by the coefficients."""
        return self._weighted @ surprises.T

    def matched(self, start: Floats, targets: Floats, enough: float, most_steps: int) -> Floats:
        """Return the coefficients whose chances come nearest to the `targets`, which add up to 1 a row."""
        masses, nothing = targets * self._weights, np.zeros(targets.shape)

        def tried(coefficients: Floats) -> tuple[Point, Floats]:
            chances = np.exp(logs := log_chances(self.logits(coefficients)))
            gradient, curvature = self.gradient(targets - chances), Curvature(chances, nothing, chances)
            return Point(float(np.vdot(masses, logs)), gradient, curvature), coefficients

        return self.climbed(start, tried, enough, most_steps)

    def climbed(
        self, start: Floats, tried: Callable[[Floats], tuple[Point, Result]], enough: float, most_steps: int
    ) -> Result:
        """Raise any likelihood of the logits, until a step promises less than `enough`.

        `tried` judges some coefficients, and says what to return if they are the best.
        """
        best, (point, result) = start, tried(start)
        for _ in range(most_steps):
            gradient, score = point.gradient - self._ridges * best, point.log_likelihood - self.penalty(best)
            step = self._step(gradient, point.curvature)
            while enough < np.vdot(gradient, step) / 2 < np.inf:
                trial = tried(best + step)
                if trial[0].log_likelihood - self.penalty(best + step) > score:
                    break
                step /= 3
            else:
                break
            best, (point, result) = best + step, trial
        return result

    def penalty(self, coefficients: Floats) -> float:
        return float(np.vdot(coefficients, self._ridges * coefficients)) / 2

    def _step(self, gradient: Floats, curvature: Curvature) -> Floats:
        strengths, directions = np.linalg.eigh(curvature.summed(self._weights))
        alike = np.abs(np.outer(self._spreads, strengths)) + self._ridges.max() + _FLAT

        def roughly_solved(residual: Floats) -> Floats:
            return self._axes @ (self._axes.T @ residual @ directions / alike) @ directions.T

        step, residual, way = np.zeros(gradient.shape), gradient, roughly_solved(gradient)
        first = left = np.vdot(residual, way)
        for done in range(_MOST_REFINEMENTS):
            bent = self.gradient(curvature.times(self.logits(way))) + self._ridges * way
            if (bend := np.vdot(way, bent)) <= 0:  # a mixture's likelihood need not be concave
                return step if done else way
            step, residual = step + left / bend * way, residual - left / bend * bent
            before, left = left, np.vdot(residual, rough := roughly_solved(residual))
            if left <= min(_CLOSE_ENOUGH, abs(first) ** 0.5) * first:
                break
            way = rough + left / before * way
        return step


def log_chances(logits: Floats) -> Floats:
    """Return the logarithm of each component's chance."""
    shifted = logits - logits.max(axis=0)
    return shifted - np.log(sum(np.exp(shifted)))


def _log_sums(logs: Floats) -> Floats:
    peaks = logs.max(axis=0)
    return peaks + np.log(np.exp(logs - peaks).sum(axis=0))

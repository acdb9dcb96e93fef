"""The regression of one theme on summaries of others, fitted by the likelihood of the theme's own cells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..mixture.logit import LogitRows
from ..model.linked import prior_of
from ..model.result import BlockModel, Regression
from ..model.scoring import Numbers, coded

_RIDGE = 0.1  # keeps the odds finite where one grouping nests in another
_LEAST_LEFT = 0.05  # of a trait's variance
_MOST_STEPS, _SMALLEST_STEP = 20, 0.1
_ENOUGH, _ENOUGH_A_ROW = 0.3, 2e-4  # nats that a further step would gain


class Trial(NamedTuple):
    """A regression, with what the theme's rows make of it."""

    regression: Regression
    score: float  # the log-likelihood, less the ridge
    posteriors: Floats  # (components, rows)
    surprises: Floats  # (components + traits, rows): each row's gradient by its logits and its traits' means
    pulls: Floats  # (components, traits): the weighted sums of the last, by component


class LinkFitter:
    """Fits a multinomial logit for a theme's components, together with a linear regression for its traits.

    It uses Fisher scoring, where an E-step gives the gradient, since EM's own steps crawl for a theme of
    few columns. The traits keep their mean of 0 and variance of 1 in each component, so the columns keep
    their densities.
    """

    def __init__(self, index: int, theme: BlockModel, numbers: Numbers, weights: Floats) -> None:
        self._rows, self._lookup = coded(theme, numbers)
        self._weights, self._size = weights, len(theme.weights)
        size, d = self._size, theme.n_traits
        logits = self._lookup.log_weights[:size].copy()
        none = Regression(index, (), np.empty((0, size + d)), logits, np.zeros((size, d)), np.eye(d))
        nothing = np.empty((0, len(weights)))
        first = self._tried(none, nothing)
        masses = first.posteriors * weights + 1e-12
        self._members = masses / masses.sum(axis=1, keepdims=True)
        self.unlinked = self.fitted(first, (), nothing)

    def fitted(self, start: Trial, inputs: Sequence[tuple[int, int]], values: Floats) -> Trial:
        """Improve on `start` with these `inputs`, which begin with its own. `values` has a row for each."""
        slopes = np.pad(start.regression.slopes, ((0, len(inputs) - len(start.regression.inputs)), (0, 0)))
        best = start._replace(regression=replace(start.regression, inputs=tuple(inputs), slopes=slopes))
        weights, size, total = self._weights, self._size, self._weights.sum()
        means, by_component = values @ weights / total, self._members @ values.T
        centred = values - means[:, None]
        weighted, apart = centred * weights, by_component - means
        gram = weighted @ centred.T
        within = gram / total - apart.T * (best.posteriors @ weights / total) @ apart
        spreads, axes = np.linalg.eigh(gram)

        for _ in range(_MOST_STEPS):
            before, surprises = best.regression, best.surprises
            gradient, drift = weighted @ surprises.T - _RIDGE * before.slopes, surprises[:size] @ weights
            gradient[:, size:] -= apart.T @ best.pulls
            information = surprises * weights @ surprises.T
            strengths, directions = np.linalg.eigh(information / total)
            curvatures = np.outer(spreads, strengths).clip(0) + _RIDGE
            step = axes @ (axes.T @ gradient @ directions / curvatures) @ directions.T
            lift = np.linalg.solve(information[:size, :size] + np.eye(size), drift)
            if ((gradient * step).sum() + lift @ drift) / 2 < max(_ENOUGH, _ENOUGH_A_ROW * total):
                break
            lift, length = lift - means @ step[:, :size], 1.0
            while length > _SMALLEST_STEP:
                slopes = before.slopes + length * step
                moved = replace(
                    before,
                    slopes=slopes,
                    intercepts=before.intercepts + length * lift,
                    centres=by_component @ slopes[:, size:],
                    covariance=_left_over(slopes[:, size:].T @ within @ slopes[:, size:]),
                )
                if (trial := self._tried(moved, values)).score > best.score:
                    break
                length /= 3
            else:
                break
            best = trial
        return best

    def _tried(self, regression: Regression, values: Floats) -> Trial:
        """Score the theme's rows under a regression, and note the gradient of that score."""
        prior = prior_of(regression, values)
        shifts = np.broadcast_to(prior.shifts, (len(prior.shifts), len(self._weights)))
        found = self._rows.inferred(self._lookup, prior._replace(shifts=shifts))
        posteriors, precision = found.posteriors.T, np.linalg.inv(prior.covariance)
        in_logit = LogitRows(np.exp(prior.log_weights), posteriors, found.scores)
        misses = (found.means - shifts + prior.centres[:, :, None]) * posteriors[:, None]
        return Trial(
            regression,
            float(found.scores @ self._weights - _RIDGE / 2 * (regression.slopes**2).sum()),
            posteriors,
            np.vstack([in_logit.surprises, precision @ misses.sum(axis=0)]),
            misses @ self._weights @ precision,
        )


def _left_over(explained: Floats) -> Floats:
    """Return the covariance that the traits keep, once the `explained` part is taken from them."""
    shares, axes = np.linalg.eigh(explained)
    covariance = axes * np.clip(1 - shares, _LEAST_LEFT, 1) @ axes.T
    return (covariance + covariance.T) / 2

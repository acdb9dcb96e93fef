"""Quick mixtures before the search, so that a group with more of one cluster is not taken to be shifted.

Each has normal components with one covariance on the leading axes, and a shift for each term.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Integers
from .group_shares import GroupShares
from .known import Design

_MOST_AXES, _MOST_COMPONENTS, _ROWS_A_COMPONENT = 8, 10, 60
_MOST_STEPS, _ENOUGH = 30, 1e-3  # nats a row
_MOST_MIXTURES, _CLAIMED = 6, 0.3  # a mixture takes the columns that it explains this well, beside its best
_DOUBT = 0.5  # of the entropy is charged: components that overlap cannot tell shifts from shares


class _Mixture(NamedTuple):
    score: float
    posteriors: Floats


def pilot_mixtures(
    scores: Floats,
    owners: Integers,
    grains: Floats,
    design: Design,
    weights: Floats,
    rng: np.random.Generator,
) -> list[tuple[Floats, list[int]]]:
    """Posteriors, each with the columns that they explain best. `scores` has one or more for each owner.

    `grains` has the least share of each score's variance that a component keeps.
    """
    weighted = design.terms.multiply(weights[:, None]).T.tocsr()
    gram = (weighted @ design.terms).toarray() + 0.1 * np.eye(design.n_terms)
    seen, filled = ~np.isnan(scores), np.zeros(scores.shape)
    for _ in range(1 if seen.all() else 4):  # a missing cell takes its group's mean
        filled = np.where(seen, scores, filled)
        filled, left = (fit := design.terms @ np.linalg.solve(gram, weighted @ filled)), (filled - fit) * seen
    left /= np.sqrt(weights @ left**2 / weights.sum()) + 1e-3

    columns, places = np.unique(owners, return_inverse=True)
    mixtures, explained = [np.ones((len(weights), 1))], [np.full(len(columns), 10 / weights.sum())]
    free = np.ones(len(columns), bool)
    while free.sum() > 1 and len(mixtures) <= _MOST_MIXTURES:
        pilot = _Pilot(left[:, free[places]], grains[free[places]], design, weights, weighted, gram, rng)
        if (posteriors := pilot.posteriors()).shape[1] == 1:
            break
        shares = np.zeros(len(columns))
        np.maximum.at(shares, places, pilot.explained(left, posteriors))
        mixtures.append(posteriors)
        explained.append(shares)
        free &= shares < _CLAIMED * shares[free].max()
    best = np.argmax(explained, axis=0)
    return [(posteriors, columns[best == k].tolist()) for k, posteriors in enumerate(mixtures)]


class _Pilot:
    def __init__(
        self,
        scores: Floats,
        grains: Floats,
        design: Design,
        weights: Floats,
        weighted: Any,
        gram: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._design, self._weights, self._total, self._rng = design, weights, float(weights.sum()), rng
        self._weighted, self._gram, axes = weighted, gram, self._leading(scores)
        self._points, self._grain = scores @ axes, axes.T * grains @ axes

    def explained(self, scores: Floats, posteriors: Floats) -> Floats:
        """The share of each column's variance inside the groups that lies between the components."""
        means, levelled, sizes = self._levelled(scores, posteriors)
        within = self._weights @ levelled**2 - sizes @ means**2
        return 1 - within / (self._weights @ scores**2 + 1e-9)

    def posteriors(self) -> Floats:
        best = _Mixture(-np.inf, np.ones((len(self._weights), 1)))
        if not self._points.shape[1]:
            return best.posteriors
        best = last = self._run(best.posteriors, even=True)
        for size in range(2, int(np.clip(self._total / _ROWS_A_COMPONENT, 3, _MOST_COMPONENTS)) + 1):
            starts = [self._seeded(size), self._split(last.posteriors)][: size - 1]
            last = max((self._run(start, even=False) for start in starts), key=lambda each: each.score)
            found = max(last, self._run(last.posteriors, even=True), key=lambda each: each.score)
            if found.score > best.score:
                best = found
            elif size > max(best.posteriors.shape[1] + 1, 3):
                break
        return best.posteriors

    def _leading(self, scores: Floats) -> Floats:
        """The axes that stand out from noise, by subspace iteration."""
        n_rows, size = scores.shape
        weighted = scores * np.sqrt(self._weights / self._total)[:, None]
        axes = self._rng.normal(size=(size, min(size, n_rows, _MOST_AXES + 4)))
        for _ in range(3):
            axes = np.linalg.qr(weighted.T @ (weighted @ axes))[0]
        strengths, turn = np.linalg.eigh((weighted @ axes).T @ (weighted @ axes))
        edge = (1 + math.sqrt(size / self._total)) ** 2 * min((weighted**2).sum() / size, 1)
        count = int((strengths > edge).sum())
        count = min(count + (count > 0), _MOST_AXES, size, n_rows // 10)
        return axes @ turn[:, ::-1][:, :count]

    def _seeded(self, size: int) -> Floats:
        """By k-means."""
        points = self._points
        centres = points[[self._rng.integers(len(points))]]
        for _ in range(size - 1):
            far = self._distances(centres).min(axis=1).clip(0) * self._weights + 1e-12
            centres = np.vstack([centres, points[self._rng.choice(len(far), p=far / far.sum())]])
        for _ in range(5):
            members = np.eye(size)[self._distances(centres).argmin(axis=1)]
            centres = members.T * self._weights @ points / (self._weights @ members + 1e-9)[:, None]
        return members

    def _distances(self, centres: Floats) -> Floats:
        return (
            (self._points**2).sum(axis=1)[:, None] - 2 * self._points @ centres.T + (centres**2).sum(axis=1)
        )

    def _split(self, posteriors: Floats) -> Floats:
        """The component with the most spread along one axis, cut across it."""
        means, points, _ = self._levelled(self._points, posteriors)
        spreads = [
            np.linalg.eigh((points - mean).T * (chances * self._weights) @ (points - mean))
            for mean, chances in zip(means, posteriors.T, strict=True)
        ]
        widest = int(np.argmax([strengths[-1] for strengths, _ in spreads]))
        half = posteriors[:, widest] * ((points - means[widest]) @ spreads[widest][1][:, -1] > 0)
        found = np.column_stack([posteriors, half])
        found[:, widest] -= half
        return found

    def _levelled(self, points: Floats, posteriors: Floats) -> tuple[Floats, Floats, Floats]:
        """The components' means, the points less their shifts, and the components' sizes."""
        masses = posteriors * self._weights[:, None]
        cross, sizes = self._weighted @ posteriors, self._weights @ posteriors + 1e-6
        sums, pull = masses.T @ points, cross / sizes
        shifts = np.linalg.solve(self._gram - pull @ cross.T, self._weighted @ points - pull @ sums)
        return (sums - cross.T @ shifts) / sizes[:, None], points - self._design.terms @ shifts, sizes

    def _run(self, posteriors: Floats, even: bool) -> _Mixture:
        size, weights, d = posteriors.shape[1], self._weights, self._points.shape[1]
        shares, reached = GroupShares(self._design, weights, weights @ posteriors + 1e-6, even), -np.inf
        for _ in range(_MOST_STEPS):
            shares.improve(posteriors)
            means, points, sizes = self._levelled(self._points, posteriors)
            second = points.T * weights @ points
            covariance = _at_least((second - means.T * sizes @ means) / self._total, self._grain)
            precision = np.linalg.inv(covariance)
            slopes = means @ precision
            logits = (
                slopes @ points.T - (slopes * means).sum(axis=1)[:, None] / 2 + np.log(shares.chances().T)
            )
            peaks = logits.max(axis=0)
            odds = np.exp(logits - peaks)
            sums = odds.sum(axis=0)
            posteriors = (odds / sums).T
            normal = (precision * second).sum() + self._total * np.linalg.slogdet(covariance)[1]
            before, reached = reached, weights @ (peaks + np.log(sums)) - normal / 2
            if reached - before < _ENOUGH * self._total:
                break
        doubt = -weights @ (posteriors * np.log(posteriors + 1e-300)).sum(axis=1)
        price = (size * d + shares.n_parameters) * math.log(max(self._total, 2)) / 2
        return _Mixture(float(reached - price - _DOUBT * doubt), posteriors)


def _at_least(covariance: Floats, least: Floats) -> Floats:
    root = np.linalg.cholesky(least)
    inverse = np.linalg.inv(root)
    spreads, axes = np.linalg.eigh(inverse @ covariance @ inverse.T)
    return root @ (axes * np.maximum(spreads, 1) @ axes.T) @ root.T

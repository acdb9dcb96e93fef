"""Quick mixtures before the search, so that a group with more of one cluster is not taken to be shifted.

Their first partitions are the search's own, made twice: as if every difference between the groups were an
effect, and as if none were. EM then settles what is shift and what is mix, and the higher score stands.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from ..adjusting.group_regression import GroupRegression
from ..adjusting.known import Design
from ..adjusting.shifted_mixture import ShiftedFit, ShiftedMixture
from ..search.scatter import principal_axes
from ..search.starts import Starts

_MOST_AXES, _MOST_COMPONENTS, _ROWS_A_COMPONENT = 8, 10, 60
_MOST_MIXTURES, _CLAIMED = 6, 0.3  # a mixture takes the columns that it explains this well, beside its best
_PATH_ROWS, _ROWS_A_TERM = 1_500, 20
_FAR = 3.0  # deviations
_TRIAL_STEPS, _FINALISTS = 2, 2


class Features(NamedTuple):
    """The columns as numbers that a normal mixture can be fitted to. A column may give several."""

    values: Floats  # (rows, features), NaN where missing
    owners: Integers  # the column of each
    grains: Floats  # the least share of each one's variance that a component keeps
    measured: Flags  # whether each can have outliers, and be stretched
    counted: Flags  # whether each is a count


class _Pilots(NamedTuple):
    score: float
    mixtures: list[tuple[Floats, list[int]]]


def pilot_mixtures(features: Features, design: Design, weights: Floats) -> list[tuple[Floats, list[int]]]:
    """Return the posteriors of a few mixtures, each with the columns that it explains best.

    The first has one component, and takes the columns that no other explains. A pilot has shifts but no
    stretches. So where the groups differ in spread, which may be an effect or only their mix of clusters,
    pilots are also fitted with those differences taken out.
    """
    groups = GroupRegression(design, weights)
    seen, filled = ~np.isnan(features.values), np.nan_to_num(features.values)
    for _ in range(0 if seen.all() else 4):  # a missing cell takes its group's mean
        filled = filled - groups.residuals(filled) * ~seen
    for _ in range(2):  # a cell far out in its group would get a component of its own
        left = groups.residuals(filled) * seen
        reach = _FAR * np.sqrt(weights @ left**2 / (weights @ seen + 1e-9))
        filled = filled - (left - left.clip(-reach, reach)) * features.measured
    found = _pilots(features._replace(values=filled), groups)
    left = groups.residuals(filled) * seen
    logs, price = groups.log_spreads(left * features.measured, seen & features.measured)
    if price:
        other = _pilots(features._replace(values=left * np.exp(-logs)), groups)
        if other.score - price - weights @ (logs * seen).sum(axis=1) > found.score:
            found = other
    return found.mixtures


def _pilots(features: Features, groups: GroupRegression) -> _Pilots:
    """Fit one mixture after another, each to the columns that those before it leave unexplained."""
    weights, total, left = groups.weights, groups.weights.sum(), groups.residuals(features.values)
    spreads = np.sqrt(weights @ left**2 / total) + 1e-3
    values, left, roots = features.values / spreads, left / spreads, np.sqrt(weights / total)[:, None]
    score = -total * (np.log(spreads).sum() + _log_volume(left * roots) / 2)
    columns, places, counts = np.unique(features.owners, return_inverse=True, return_counts=True)
    for own in (places == k for k in np.flatnonzero(counts > 1)):
        # The labels of one column exclude each other, which must not pass for an axis.
        strengths, axes = np.linalg.eigh(left[:, own].T * (weights / total) @ left[:, own])
        whitening = axes / np.sqrt(np.maximum(strengths, 0.01)) @ axes.T
        values[:, own], left[:, own] = values[:, own] @ whitening, left[:, own] @ whitening

    mixtures, explained = [np.ones((len(weights), 1))], [np.full(len(columns), 10 / total)]
    free = np.ones(len(columns), bool)
    while free.sum() > 1 and len(mixtures) <= _MOST_MIXTURES:
        own = free[places]
        if not (axes := _leading_axes(left[:, own], weights)).shape[1]:
            break
        grain, are_counts = (
            axes.T * features.grains[own] @ axes,
            features.counted[own] @ axes[:, 0] ** 2 > 0.5,
        )
        mixture = ShiftedMixture(values[:, own] @ axes, grain, bool(are_counts), groups.design, weights)
        gain, posteriors = _best_mixture(mixture, groups.design.n_terms)
        if posteriors.shape[1] == 1:
            break
        members = groups.residuals(posteriors) * roots
        gram = members.T @ members + 0.1 / total * np.eye(members.shape[1])
        told, shares = members @ np.linalg.solve(gram, members.T @ (left * roots)), np.zeros(len(columns))
        np.maximum.at(shares, places, (told**2).sum(axis=0))
        mixtures.append(posteriors)
        explained.append(shares)
        score += gain
        free &= shares < _CLAIMED * shares[free].max()
    best = np.argmax(explained, axis=0)
    return _Pilots(score, [(each, columns[best == k].tolist()) for k, each in enumerate(mixtures)])


def _log_volume(scaled: Floats) -> float:
    """Return the log-determinant of the columns' correlations, as far as their leading axes show it."""
    size = scaled.shape[1]
    strengths = ((scaled @ principal_axes(scaled, min(2 * _MOST_AXES, size))) ** 2).sum(axis=0) + 1e-3
    rest = size - len(strengths)
    return float(np.log(strengths).sum() + rest * np.log(max((size - strengths.sum()) / max(rest, 1), 1e-3)))


def _leading_axes(left: Floats, weights: Floats) -> Floats:
    """Return the principal axes inside the groups that stand out from noise, and one more."""
    (n_rows, size), total = left.shape, weights.sum()
    scaled = left * np.sqrt(weights / total)[:, None]
    axes = principal_axes(scaled, _MOST_AXES)
    edge = (1 + math.sqrt(size / total)) ** 2 * min((scaled**2).sum() / size, 1)
    count = int((((scaled @ axes) ** 2).sum(axis=0) > edge).sum())
    return axes[:, : min(count + (count > 0), n_rows // 10)]


def _best_mixture(whole: ShiftedMixture, n_terms: int) -> tuple[float, Floats]:
    """Choose a mixture on a bounded number of rows. Return its gain over one component and its posteriors."""
    if len(whole.weights) <= 2 * (size := max(_PATH_ROWS, _ROWS_A_TERM * n_terms)):
        gain, best = _best_count(whole)
        return gain, best.posteriors
    some = whole.of_rows(np.random.default_rng(0).permutation(len(whole.weights))[:size])
    gain, best = _best_count(some)
    best = whole.fitted(whole.carried_over(best), n_steps=2 * _TRIAL_STEPS)
    return gain * whole.weights.sum() / some.weights.sum(), best.posteriors


def _best_count(mixture: ShiftedMixture) -> tuple[float, ShiftedFit]:
    """Add components until two more have not helped."""
    weights = mixture.weights
    first = best = last = mixture.fitted(np.ones((len(weights), 1)), even=True)
    tables = Starts(mixture.levelled(best), weights), Starts(mixture.points, weights)
    for size in range(2, int(np.clip(weights.sum() / _ROWS_A_COMPONENT, 3, _MOST_COMPONENTS)) + 1):
        guesses = [next(table.fresh(size)) for table in tables]
        guesses += Starts(mixture.levelled(last), weights).splits(last.posteriors.argmax(axis=1), size - 1)
        trials = [mixture.fitted(np.eye(size)[labels], n_steps=_TRIAL_STEPS) for labels in guesses]
        finalists = sorted(trials, key=_score)[-_FINALISTS:]
        last = max((mixture.fitted(trial) for trial in finalists), key=_score)
        found = max(last, mixture.fitted(last, even=True), key=_score)
        if found.score > best.score:
            best = found
        elif size > max(best.posteriors.shape[1] + 1, 3):
            break
    return best.score - first.score, best


def _score(fit: ShiftedFit) -> float:
    return fit.score

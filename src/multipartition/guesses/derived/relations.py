"""Linear relations among columns, or among their logarithms, that hold as exactly as rounding allows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._types import Flags, Floats, Integers
from .evidence import standardised

SPARE_ROWS = 15  # beyond the number of columns: with none, everything is linear
_FLOOR = 1e-3  # of a column's deviation: an error that covers single precision and significant digits
_SUSPECT = 0.4  # of a column's error, that rounding explains
_NEEDED = 4.0  # standard errors, for a column to be part of a relation
_SHARP = 3.0  # times the error grows without any one column; smooth curves lose their fit by degrees
TIGHT = 0.1  # of the deviation: an error that rounding in all columns may reach
_MAX_MISSES = 6  # suspects in one window that prove to be merely well predicted


class Terms(NamedTuple):
    """Columns on the scale that is searched, as (columns, rows)."""

    columns: Integers
    values: Floats
    slack: Floats  # how far rounding may have moved each value
    is_coarse: Flags  # for each column: a short scale, which is exact unless it is the result

    def only(self, places: Integers | slice) -> "Terms":
        return Terms(self.columns[places], self.values[places], self.slack[places], self.is_coarse[places])

    def complete(self) -> "Terms":
        rows = ~np.isnan(self.values).any(axis=0)
        return self if rows.all() else self._replace(values=self.values[:, rows], slack=self.slack[:, rows])


class Relation(NamedTuple):
    """``weights @ values == constant``, where the last weight is -1."""

    terms: Terms
    weights: Floats
    constant: float


def relations_among(terms: Terms) -> Iterator[Relation]:
    if terms.complete().values.shape[1] >= 1.5 * len(terms.columns) + SPARE_ROWS:
        yield from _in_complete_rows(terms)
        return
    # Too few rows are complete, so a rough fit first names the few columns that matter to each.
    standard, seen = standardised(terms.values), ~np.isnan(terms.values)
    precision = np.linalg.inv(standard @ standard.T + 1e-6 * np.eye(len(standard)))
    inflation, n_rows = np.diag(precision), seen.shape[1]
    partial = np.abs(precision) / np.sqrt(np.outer(inflation, inflation))
    explained: set[int] = set()
    misses = 0
    for k in np.argsort(-inflation).tolist():
        if misses == _MAX_MISSES or inflation[k] * (1 - len(standard) / n_rows) < 1.4:
            return
        if terms.columns[k] not in explained:
            closest = np.argsort(-partial[k])
            rows = np.logical_and.accumulate(seen[closest]).sum(axis=1)
            kept = closest[rows >= 2 * np.arange(1, len(rows) + 1) + SPARE_ROWS]
            found = list(_in_complete_rows(terms.only(np.sort(kept)))) if len(kept) > 1 else []
            explained.update(j for relation in found for j in relation.terms.columns.tolist())
            misses += terms.columns[k] not in explained
            yield from found


def _in_complete_rows(terms: Terms) -> Iterator[Relation]:
    """Each column in turn, against those before it that follow from no others."""
    _, values, slack, is_coarse = terms.complete()
    deviations = values.std(axis=1)
    kept = np.flatnonzero(deviations > 1e-12 * np.abs(values).max(axis=1))
    deviations, standard = np.where(deviations > 0, deviations, 1), standardised(values)
    correlations = standard @ standard.T + 1e-3 * _FLOOR**2 * np.eye(len(values))
    noise = ((slack / deviations[:, None]) ** 2).mean(axis=1) / 3 + _FLOOR**2
    done, misses = 1, 0
    while done < len(kept) and misses < _MAX_MISSES:
        # Row k of the inverse factor is the regression of column k on those before it, with error 1.
        factor = lapack.dpotrf(correlations[np.ix_(kept, kept)], lower=True)[0]
        inverse = lapack.dtrtri(factor, lower=True)[0]
        own = np.diag(inverse) ** 2 * noise[kept]
        rounding = np.tril(inverse, -1) ** 2 @ np.where(is_coarse, _FLOOR**2, noise)[kept] + own
        for k in (done + np.flatnonzero(rounding[done:] > _SUSPECT)).tolist():
            needed = _needed(inverse[: k + 1, : k + 1], values.shape[1] - k - 1)
            if len(needed) > 1 and (relation := _verified(terms.only(kept[needed]).complete())):
                yield relation
            else:
                misses += 1
                if inverse[k, k] < 1 / _FLOOR and misses < _MAX_MISSES:
                    continue
            kept, done = np.delete(kept, k), k
            break
        else:
            return


def _needed(inverse: Floats, spare_rows: int) -> Integers:
    """The places of the last column and of those that it cannot do without."""
    precision, slopes = inverse[:-1, :-1].T @ inverse[:-1, :-1], inverse[-1, :-1] / inverse[-1, -1]
    least = _NEEDED**2 * max(inverse[-1, -1] ** -2, _FLOOR**2) / spare_rows
    left = np.ones(len(slopes), bool)
    while left.any():
        losses = np.where(left, slopes**2 / np.diag(precision).clip(1e-300), np.inf)
        if losses[k := losses.argmin()] > least:
            break
        share, left[k] = precision[k] / precision[k, k], False
        slopes, precision = slopes - slopes[k] * share, precision - np.outer(share, precision[k])
    return np.flatnonzero(np.append(left, True))


def _verified(terms: Terms) -> Relation | None:
    _, values, slack, is_coarse = terms
    unusual = (values != np.median(values, axis=1, keepdims=True)).sum(axis=1)
    if unusual.max() < len(values) + SPARE_ROWS or np.median(unusual) < len(values):
        return None  # rows of zeros agree with any weights
    deviations = values.std(axis=1)
    slack = slack * ~np.append(is_coarse[:-1], False)[:, None] + _FLOOR * deviations[:, None]
    weights, trust, is_sharp = _regression(values, slack)

    def error_of(trial: Floats) -> float:
        sums = trial @ values
        return float(np.sqrt((sums - sums @ trust) ** 2 @ trust) / (np.abs(trial) * deviations).max())

    # People work with plain weights, which may then be checked to the last digit.
    error, slopes = error_of(weights), weights[:-1]
    mean, equal = np.full(len(slopes), 1 / len(slopes)), np.sign(slopes) * np.abs(slopes).mean()
    for plain in (mean, np.round(2 * slopes) / 2, np.round(slopes, 2), equal):
        exact = np.append(plain, -1)
        if not plain.all() or error_of(exact) > 2 * error + 1e-9:
            continue
        is_even = len(set(np.abs(plain))) == 1 and len(plain) > 2  # two weights are often alike by chance
        is_simple = is_even or set(np.abs(plain)) <= {0.5, 1, 2}
        if error < TIGHT if is_simple else is_sharp and error < TIGHT / 2:
            constant = _constant(exact @ values, np.abs(exact) @ slack)
        elif plain is mean and len(plain) > 2 and len(trust) > 4 * SPARE_ROWS:  # rounded back to the scale
            constant = 0.0 if (np.abs(exact @ values) <= slack[-1]).all() else None
        else:
            continue
        if constant is not None:
            return Relation(terms, exact, constant)
    constant = _constant(weights @ values, 1.25 * np.abs(weights) @ slack)
    return (
        Relation(terms, weights, constant)
        if is_sharp and error < TIGHT / 2 and constant is not None
        else None
    )


def _regression(values: Floats, slack: Floats) -> tuple[Floats, Floats, bool]:
    """Of the last column on the others: its weights, each row's share in it, and whether it is sharp."""
    deviations = values.std(axis=1)
    centred = (values - values.mean(axis=1, keepdims=True)) / deviations[:, None]
    design, bounds = np.vstack([centred[:-1], np.ones(values.shape[1])]), slack[-1]
    for _ in range(2):  # rounding moves the logarithm of a small value more, so such rows count less
        trust = (bounds.min() / bounds) ** 2
        covariance = np.linalg.pinv((design * trust) @ design.T, hermitian=True)
        slopes = covariance @ (design @ (centred[-1] * trust))
        weights = np.append(slopes[:-1] * deviations[-1] / deviations[:-1], -1)
        bounds = np.abs(weights) @ slack
    error = (centred[-1] - slopes @ design) ** 2 @ trust
    return (
        weights,
        trust / trust.sum(),
        bool((slopes**2 > _SHARP**2 * error * np.diag(covariance))[:-1].all()),
    )


def _constant(sums: Floats, limits: Floats) -> float | None:
    """One that lies within its limit of every sum; zero if that does."""
    low, high = (sums - limits).max(), (sums + limits).min()
    if low > high:
        return None
    return 0.0 if low <= 0 <= high else float(np.clip(np.median(sums), low, high))

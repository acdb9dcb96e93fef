"""The Gaussian copula of each component, a column at a time (Mendell and Elston 1974).

A row's traits keep a normal mean and covariance. Each cell is an interval of a latent normal variable:
the traits give its probability, and it updates them, as in a Kalman filter.
"""

import math

import numpy as np

from .._types import Codes, Flags, Floats, Integers, Singles
from .batches import (
    BATCH,
    clip,
    exponent,
    filled,
    get,
    normal_density,
    normal_mass,
    put,
    root,
    significand,
    weighted_sum,
)
from .compiler import kernel, subroutine

STRAY = 0.002  # chance that a cell ignores the traits, so that one typing error cannot decide a row
SIGNATURE = (  # of `filter_rows`
    "u2[:, ::1], b1[:, ::1], f8[:, ::1], intp[::1], f4[:, :, :, ::1], f4[:, :, ::1], f4[:, :, ::1], "
    "f4[:, ::1], f8[:, ::1], f4[:, :, ::1], f8[:, :, ::1], intp[::1], f8[::1], f4[:, ::1], f4[:, ::1]"
)
_FAR = 8.0  # deviations
_at = np.uint64


@kernel
def filter_rows(
    codes: Codes,
    near: Flags,
    masses: Floats,
    columns: Integers,
    intervals: Singles,
    loadings: Singles,
    prior_means: Singles,
    prior_covariance: Singles,
    log_ratios: Floats,
    beliefs: Singles,
    moments: Floats,
    rows: Integers,
    picked: Floats,
    state: Singles,
    sites: Singles,
) -> None:
    """Put in `log_ratios` each row's log-probability in each component, over that with independent columns.

    `near` and `masses` are (rows, components), and the other inputs and outputs have the components first.
    An array that is not wanted has no entries. A component sees only the rows that are `near` it.
    `intervals` holds (columns, levels, 3): a cell's latent bounds, and 1 over its probability.
    The traits start as standard normal, or else at `prior_means`, (d, rows), and `prior_covariance`.
    `beliefs` takes the traits' means and then, if it has room, their covariances, (d + d * d, rows).
    `moments` takes the sums under `masses` that `loadings_step` describes. The last four are work space.
    """
    for g in range(len(loadings)):
        count = 0
        for i in range(len(codes)):
            rows[count], picked[count] = i, masses[i, g] if len(masses) else 0.0
            count += near[i, g] if len(near) else 1
        for i in range(BATCH):
            picked[count + i] = 0.0
        _filter_component(
            codes,
            rows[:count],
            picked,
            columns,
            intervals[g],
            loadings[g],
            prior_means[g],
            prior_covariance,
            log_ratios[g],
            beliefs[g],
            moments[g],
            state,
            sites,
        )


@subroutine
def _filter_component(
    codes: Codes,
    rows: Integers,
    masses: Floats,
    columns: Integers,
    intervals: Singles,
    loadings: Singles,
    prior_means: Singles,
    prior_covariance: Singles,
    log_ratios: Floats,
    beliefs: Singles,
    moments: Floats,
    state: Singles,
    sites: Singles,
) -> None:
    n_columns, d = loadings.shape
    covariance, gain = d, d + d * d  # where each starts in `state`; the mean is first
    cell = gain + d
    for start in range(0, len(rows), BATCH):
        size = min(BATCH, len(rows) - start)
        for a in range(gain):
            put(state, a, filled(1.0 if a >= d and (a - d) % (d + 1) == 0 else 0.0))
        for a in range(len(prior_means)):
            for i in range(size):
                state[a, i] = prior_means[a, start + i]
            for b in range(d):
                put(state, covariance + a * d + b, filled(prior_covariance[a, b]))
        product, twos = filled(1.0), filled(0.0)
        for k in range(n_columns):
            j = _at(columns[k])
            for i in range(size):
                code = codes[_at(rows[_at(start + i)]), j]
                for a in range(3):
                    state[_at(cell + a), i] = intervals[k, code, a]
            mean, variance, unique = filled(0.0), filled(0.0), 1.0
            for a in range(d):
                pull = filled(0.0)
                for b in range(d):
                    pull = pull + get(state, covariance + max(a, b) * d + min(a, b)) * loadings[k, b]
                put(state, gain + a, pull)
                mean, variance = mean + get(state, a) * loadings[k, a], variance + pull * loadings[k, a]
                unique -= loadings[k, a] * loadings[k, a]
            variance = clip(variance, 0.0, 1.0) + unique
            scale = 1.0 / root(variance)
            low = clip((get(state, cell) - mean) * scale, -_FAR, _FAR)
            high = clip((get(state, cell + 1) - mean) * scale, -_FAR, _FAR)
            at_low, at_high, odds = (
                normal_density(low),
                normal_density(high),
                get(state, cell + 2) * (1 - STRAY),
            )
            ratio = clip(normal_mass(low, high, at_low, at_high), 0.0, 1.0) * odds + STRAY
            product = product * ratio
            product, twos = significand(product), twos + exponent(product)
            # The latent variable's mean moves by `shift` deviations, and it loses `shrink` of its variance.
            odds = odds / ratio
            shift = (at_low - at_high) * odds
            shrink = clip(shift * shift - (low * at_low - high * at_high) * odds, 0.0, 1.0)
            step, loss = shift * scale, shrink * scale * scale
            for a in range(d):
                pull = get(state, gain + a)
                put(state, a, get(state, a) + pull * step)
                pull = pull * loss
                for b in range(a + 1):
                    at = covariance + a * d + b
                    put(state, at, get(state, at) - pull * get(state, gain + b))
            if len(moments):  # the normal observation that would have had the same effect
                spread = 1.0 / (shrink * unique + variance * (1.0 - shrink))
                put(sites, 2 * k, shrink * spread)
                put(sites, 2 * k + 1, (shrink * mean + step * variance) * spread)

        put(state, cell, product)
        put(state, cell + 1, twos)
        for i in range(size if len(log_ratios) else 0):
            log_ratios[rows[start + i]] = math.log(state[cell, i]) + math.log(2.0) * state[cell + 1, i]
        for a in range(d):
            for b in range(a):
                put(state, covariance + b * d + a, get(state, covariance + a * d + b))
        for a in range(len(beliefs)):
            for i in range(size):
                beliefs[a, start + i] = state[a, i]
        if len(moments) == 0:
            continue

        for a in range(d):
            for b in range(d):
                second = get(state, covariance + a * d + b) + get(state, a) * get(state, b)
                moments[n_columns + a, b] += weighted_sum(second, masses, start)
        for k in range(n_columns):
            precision, residual, variance = get(sites, 2 * k), get(sites, 2 * k + 1), filled(0.0)
            for a in range(d):
                residual = residual - precision * get(state, a) * loadings[k, a]
            for a in range(d):
                pull = filled(0.0)
                for b in range(d):
                    pull = pull + get(state, covariance + a * d + b) * loadings[k, b]
                variance = variance + pull * loadings[k, a]
                moments[k, a] += weighted_sum(residual * get(state, a) - precision * pull, masses, start)
            moments[k, d] += weighted_sum(precision, masses, start)
            surplus = residual * residual + precision * (precision * variance - 1.0)
            moments[k, d + 1] += weighted_sum(surplus, masses, start)
            moments[k, d + 2] += weighted_sum(precision * precision, masses, start)

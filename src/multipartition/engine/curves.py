"""From counts to tables of log-ratios, log p(level | component) / p(level), for each column.

A column of degree `FREE` has a multinomial in each component. One of degree K has
P(component | level) as a multinomial logit in the first K functions of its basis.
"""

import math

import numpy as np

from .._types import Floats, Integers
from .compiler import kernel

FREE = 0
DEGREES = (1, 2, 3, 4, 6, 9)
MAX_DEGREE = DEGREES[-1]
_MAX_ROUNDS = 12
_SETTLED = 0.005  # gain of a round, over the components squared, at which a curve counts as fitted


@kernel
def _free_table(
    counts: Floats, shares: Floats, n_groups: int, floor: float, prior: float, table: Floats
) -> float:
    """Fill `table` from each component's own frequencies, with `prior` rows at the overall `shares`."""
    gain = 0.0
    for g in range(n_groups):
        size = 0.0
        for r in range(len(shares)):
            size += counts[r, g] + prior * shares[r]
        # The exact maximum under the floor: floored levels take their part, the rest share what is left.
        scale = 1.0 / max(size, 1e-300)
        for _ in range(len(shares)):
            left, above = 1.0, 0.0
            for r in range(len(shares)):
                mass = counts[r, g] + prior * shares[r]
                if mass * scale < floor:
                    left -= floor
                else:
                    above += mass
            if above == 0.0 or left / above >= scale:
                break
            scale = left / above
        for r in range(len(shares)):
            mass = counts[r, g] + prior * shares[r]
            table[r, g] = math.log(max(mass * scale, floor) / shares[r]) if size > 1e-200 else 0.0
            gain += counts[r, g] * table[r, g]
    return gain


@kernel
def _solve(matrix: Floats, vector: Floats, size: int) -> float:
    """Cholesky solve in place, from the lower triangle. Returns vector' inv(matrix) vector."""
    quadratic = 0.0
    for a in range(size):
        for b in range(a + 1):
            value = matrix[a, b]
            for c in range(b):
                value -= matrix[a, c] * matrix[b, c]
            matrix[a, b] = 1.0 / math.sqrt(max(value, 1e-9)) if a == b else value * matrix[b, b]
        for c in range(a):
            vector[a] -= matrix[a, c] * vector[c]
        vector[a] *= matrix[a, a]
        quadratic += vector[a] * vector[a]
    for a in range(size - 1, -1, -1):
        for c in range(a + 1, size):
            vector[a] -= matrix[c, a] * vector[c]
        vector[a] *= matrix[a, a]
    return quadratic


@kernel
def _curve_table(
    counts: Floats,
    shares: Floats,
    basis: Floats,
    degree: int,
    ridge: float,
    slopes: Floats,
    table: Floats,
    work: Floats,
    hessian: Floats,
) -> float:
    """Improve `slopes` by Newton steps, one component at a time, and fill `table`."""
    n_groups, n_levels, size = len(slopes), len(shares), degree + 1
    sizes, sums, change, step, odds = work[0], work[1], work[2], work[3], work[4:]
    for r in range(n_levels):
        sizes[r], sums[r] = 0.0, 0.0
        for g in range(n_groups):
            logit = 0.0
            for a in range(size):
                logit += slopes[g, a] * basis[r, a]
            table[r, g] = logit
            odds[g, r] = math.exp(max(-200.0, min(200.0, logit)))
            sizes[r] += counts[r, g]
            sums[r] += odds[g, r]

    for _ in range(_MAX_ROUNDS):
        expected_gain = 0.0
        for g in range(n_groups):
            for a in range(size):
                step[a] = -ridge * slopes[g, a] if a else 0.0
                for b in range(a):
                    hessian[a, b] = 0.0
                hessian[a, a] = ridge if a else 1e-6
            for r in range(n_levels):
                chance = min(odds[g, r] / sums[r], 1.0)
                residual, variance = counts[r, g] - sizes[r] * chance, sizes[r] * chance * (1.0 - chance)
                for a in range(size):
                    step[a] += residual * basis[r, a]
                    for b in range(a + 1):
                        hessian[a, b] += variance * basis[r, a] * basis[r, b]
            expected_gain += _solve(hessian, step, size) / 2
            reach = 1e-9
            for r in range(n_levels):
                change[r] = 0.0
                for a in range(size):
                    change[r] += step[a] * basis[r, a]
                reach = max(reach, abs(change[r]))
            # A logistic step this short cannot lower the objective (Bach 2010), so no line search.
            length = 1.0 if reach < 1.0 else math.log1p(reach) / reach
            for a in range(size):
                slopes[g, a] += length * step[a]
            for r in range(n_levels):
                table[r, g] += length * change[r]
                odds[g, r] = math.exp(max(-200.0, min(200.0, table[r, g])))
                sums[r] = 0.0
                for h in range(n_groups):
                    sums[r] += odds[h, r]
        gain = 0.0
        for a in range(size):  # a shift common to all components changes only the ridge
            mean = 0.0
            for g in range(n_groups):
                mean += slopes[g, a] / n_groups
            for g in range(n_groups):
                slopes[g, a] -= mean
                gain -= ridge / 2 * slopes[g, a] ** 2 if a else 0.0
        if expected_gain < _SETTLED * n_groups**2:
            break
        for r in range(n_levels):
            sums[r] = 0.0
            mean = 0.0
            for g in range(n_groups):
                mean += table[r, g] / n_groups
            factor = math.exp(-mean)
            for g in range(n_groups):
                table[r, g] -= mean
                odds[g, r] *= factor
                sums[r] += odds[g, r]

    for r in range(n_levels):
        change[r] = math.log(sums[r])
    for g in range(n_groups):
        proportion = 0.0
        for r in range(n_levels):
            proportion += shares[r] * odds[g, r] / sums[r]
        proportion = math.log(proportion)
        for r in range(n_levels):
            table[r, g] = max(table[r, g] - change[r] - proportion, -60.0)
            gain += counts[r, g] * table[r, g]
    return gain


@kernel
def fit_tables(
    counts: Floats,
    columns: Integers,
    n_levels: Integers,
    shares: Floats,
    bases: Floats,
    costs: Floats,
    constants: Floats,
    choose: bool,
    degrees: Integers,
    slopes: Floats,
    tables: Floats,
    gains: Floats,
) -> float:
    """Fill `tables` and `gains` (net of costs), and return the sum of the costs and ridges.

    With `choose`, each column also takes the degree whose gain is highest.
    `costs` is (all columns, degree), infinite for a degree that a column may not take.
    """
    floor, prior, ridge = constants[0], constants[1], constants[2]
    n_groups = slopes.shape[1]
    work = np.empty((n_groups + 4, max(counts.shape[1], MAX_DEGREE + 1)))
    hessian = np.empty((MAX_DEGREE + 1, MAX_DEGREE + 1))
    trial, trial_table = np.empty((n_groups, MAX_DEGREE + 1)), np.empty((counts.shape[1], counts.shape[2]))
    charged = 0.0
    for k in range(len(columns)):
        j = columns[k]
        share, count, table = shares[j, : n_levels[j]], counts[k], tables[k]
        if choose or degrees[k] == FREE:
            ceiling = _free_table(count, share, n_groups, floor, prior, table)
            degrees[k], gains[k] = FREE, ceiling - costs[j, FREE]
        else:
            gain = _curve_table(count, share, bases[j], degrees[k], ridge, slopes[k], table, work, hessian)
            gains[k] = gain - costs[j, degrees[k]]
        if choose and costs[j, 1] < np.inf:
            for g in range(n_groups):
                size = 1e-9
                for r in range(len(share)):
                    size += count[r, g]
                for a in range(MAX_DEGREE + 1):
                    trial[g, a] = 0.0 if a else math.log(size)
            for degree in DEGREES:
                if ceiling - costs[j, degree] <= gains[k]:  # no curve fits better than free frequencies
                    break
                gain = _curve_table(count, share, bases[j], degree, ridge, trial, trial_table, work, hessian)
                if gain - costs[j, degree] > gains[k]:
                    degrees[k], gains[k] = degree, gain - costs[j, degree]
                    for g in range(n_groups):
                        for a in range(MAX_DEGREE + 1):
                            slopes[k, g, a] = trial[g, a]
                        for r in range(len(share)):
                            table[r, g] = trial_table[r, g]
        charged -= gains[k]
        for r in range(len(share)):
            for g in range(n_groups):
                charged += count[r, g] * table[r, g]
    return charged

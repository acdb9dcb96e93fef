"""From counts to tables of log-ratios, log p(level | component) / p(level), for each column.

A column of degree `FREE` has a multinomial in each component. One of degree K has
P(component | level) as a multinomial logit in the first K functions of its basis.
"""

import math

import numpy as np

from .._types import Floats, Integers
from .compiler import kernel, subroutine
from .simd import (
    WIDTH,
    add,
    divide,
    exp,
    larger,
    largest,
    load,
    multiply,
    padded,
    spread,
    store,
    subtract,
    total,
)

FREE = 0
DEGREES = (1, 2, 3, 4, 6, 9)
MAX_DEGREE = DEGREES[-1]
_MAX_ROUNDS = 12
_SETTLED = 0.005  # gain of a round, over the components squared, at which a curve counts as fitted
# The rows of the work space. Each component's counts, logits, odds and later odds follow the basis.
_SIZES, _SHARES, _BEFORE, _RESIDUAL, _VARIANCE, _SCALED, _BASIS = range(7)
_COUNTS = _BASIS + MAX_DEGREE + 1
SIGNATURE = (  # of `fit_tables`
    "f8[:, :, ::1], intp[::1], intp[::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[::1], b1, intp[::1], "
    "f8[:, :, ::1], f8[:, :, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1]"
)


@subroutine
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


@subroutine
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


@subroutine
def _dot(work: Floats, first: int, second: int, length: int) -> float:
    """Of two stretches of `work`, by their flat offsets."""
    sums = spread(0.0)
    for r in range(0, length, WIDTH):
        sums = add(sums, multiply(load(work, first + r), load(work, second + r)))
    return total(sums)


@subroutine
def _curve(work: Floats, length: int, degree: int, ridge: float, slopes: Floats, system: Floats) -> float:
    """Improve `slopes` by Newton steps, one component at a time, and return the gain.

    Each row of `work` runs along the levels, padded to `length`. It gets the log-ratios in its `logits`.
    """
    n_groups, size, step, stride = len(slopes), degree + 1, system[-1], work.shape[1]
    sizes, before, residual = _SIZES * stride, _BEFORE * stride, _RESIDUAL * stride
    variance, scaled, basis = _VARIANCE * stride, _SCALED * stride, _BASIS * stride
    counts = _COUNTS * stride
    logits = counts + n_groups * stride
    odds = logits + n_groups * stride
    after = odds + n_groups * stride  # for each component, the odds of those after it

    for _ in range(_MAX_ROUNDS):
        for r in range(0, length, WIDTH):
            store(work, before + r, spread(0.0))
            later = spread(0.0)
            for g in range(n_groups - 1, -1, -1):
                logit, at = spread(0.0), g * stride + r
                for a in range(size):
                    logit = add(logit, multiply(spread(slopes[g, a]), load(work, basis + a * stride + r)))
                store(work, logits + at, logit)
                store(work, odds + at, exp(logit))
                store(work, after + at, later)
                later = add(later, load(work, odds + at))
        expected_gain = 0.0
        for g in range(n_groups):
            for r in range(0, length, WIDTH):
                at = g * stride + r
                own = load(work, odds + at)
                chance = divide(own, add(add(load(work, before + r), load(work, after + at)), own))
                expected = multiply(load(work, sizes + r), chance)
                store(work, residual + r, subtract(load(work, counts + at), expected))
                store(work, variance + r, multiply(expected, subtract(spread(1.0), chance)))
            for a in range(size):
                step[a] = _dot(work, residual, basis + a * stride, length) - (
                    ridge * slopes[g, a] if a else 0.0
                )
                for r in range(0, length, WIDTH):
                    store(
                        work,
                        scaled + r,
                        multiply(load(work, variance + r), load(work, basis + a * stride + r)),
                    )
                for b in range(a + 1):
                    system[a, b] = _dot(work, scaled, basis + b * stride, length)
                system[a, a] += ridge if a else 1e-6
            expected_gain += _solve(system, step, size) / 2
            widest = spread(1e-9)
            for r in range(0, length, WIDTH):
                change = spread(0.0)
                for a in range(size):
                    change = add(change, multiply(spread(step[a]), load(work, basis + a * stride + r)))
                store(work, scaled + r, change)
                widest = larger(widest, larger(change, subtract(spread(0.0), change)))
            # A logistic step this short cannot lower the objective (Bach 2010), so no line search.
            reach = largest(widest)
            share = 1.0 if reach < 1.0 else math.log1p(reach) / reach
            for a in range(size):
                slopes[g, a] += share * step[a]
            for r in range(0, length, WIDTH):
                at = g * stride + r
                logit = add(load(work, logits + at), multiply(spread(share), load(work, scaled + r)))
                store(work, logits + at, logit)
                store(work, odds + at, exp(logit))
                store(work, before + r, add(load(work, before + r), load(work, odds + at)))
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

    for r in range(length):
        work[_SCALED, r] = math.log(work[_BEFORE, r])
        work[_VARIANCE, r] = work[_SHARES, r] / work[_BEFORE, r]
    for g in range(n_groups):
        proportion = spread(math.log(_dot(work, variance, odds + g * stride, length)))
        for r in range(0, length, WIDTH):
            ratio = subtract(
                subtract(load(work, logits + g * stride + r), load(work, scaled + r)), proportion
            )
            store(work, logits + g * stride + r, larger(ratio, spread(-60.0)))
        gain += _dot(work, counts + g * stride, logits + g * stride, length)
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
    work: Floats,
    system: Floats,
    trial: Floats,
) -> float:
    """Fill `tables` and `gains` (net of costs), and return the sum of the costs and ridges.

    With `choose`, each column also takes the degree whose gain is highest.
    `costs` is (all columns, degree), infinite for a degree that a column may not take.
    The last three arrays come from `work_space`.
    """
    floor, prior, ridge = constants[0], constants[1], constants[2]
    n_groups, charged = slopes.shape[1], 0.0
    for k in range(len(columns)):
        j = columns[k]
        size, given, ceiling = n_levels[j], degrees[k], np.inf
        length = (size + WIDTH - 1) // WIDTH * WIDTH
        gains[k] = -np.inf
        if choose or given == FREE:
            ceiling = _free_table(counts[k], shares[j, :size], n_groups, floor, prior, tables[k])
            degrees[k], gains[k] = FREE, ceiling - costs[j, FREE]
        if costs[j, 1] < np.inf and (choose or given != FREE):
            for r in range(length):
                work[_SIZES, r], work[_SHARES, r] = 0.0, shares[j, r] if r < size else 0.0
                for g in range(n_groups):
                    work[_COUNTS + g, r] = counts[k, r, g] if r < size else 0.0
                    work[_SIZES, r] += work[_COUNTS + g, r]
            for g in range(n_groups):
                rows = 1e-9
                for r in range(size if choose else 0):
                    rows += counts[k, r, g]
                for a in range(MAX_DEGREE + 1):
                    trial[g, a] = (0.0 if a else math.log(rows)) if choose else slopes[k, g, a]
            known = 0  # basis functions in `work`
            for degree in DEGREES:
                if choose and ceiling - costs[j, degree] <= gains[k]:  # no curve beats free frequencies
                    break
                if not choose and degree != given:
                    continue
                for a in range(known, degree + 1):
                    for r in range(length):
                        work[_BASIS + a, r] = bases[j, r, a] if r < size else 0.0
                known = degree + 1
                gain = _curve(work, length, degree, ridge, trial, system) - costs[j, degree]
                if gain > gains[k]:
                    degrees[k], gains[k] = degree, gain
                    for g in range(n_groups):
                        for a in range(MAX_DEGREE + 1):
                            slopes[k, g, a] = trial[g, a]
                        for r in range(size):
                            tables[k, r, g] = work[_COUNTS + n_groups + g, r]
        charged -= gains[k]
        for r in range(size):
            for g in range(n_groups):
                charged += counts[k, r, g] * tables[k, r, g]
    return charged


def work_space(n_levels: int, n_groups: int) -> tuple[Floats, Floats, Floats]:
    work = np.empty((_COUNTS + 4 * n_groups, padded(n_levels)))
    return work, np.empty((MAX_DEGREE + 2, MAX_DEGREE + 1)), np.empty((n_groups, MAX_DEGREE + 1))

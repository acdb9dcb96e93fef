"""One pass over coded rows: posteriors by look-up, then weighted counts.

Tables and counts are (columns, levels, lanes), with the components padded to whole vectors.
"""

import math

import numpy as np

from .._types import Codes, Floats, Integers
from .compiler import kernel, subroutine
from .simd import WIDTH, add, exp, larger, largest, load, multiply, spread, store, total

TILE = 64  # rows whose posteriors stay in the nearest cache between the stages
_REACH = 290.0  # in logarithms: inside the range of `exp`, and with room to spare in a double
_at = np.uint64  # an index that cannot be negative saves Numba's check for one


@subroutine
def _fill_factors(table: Floats, log_weights: Floats, factors: Floats) -> bool:
    """With the exponentials of `table`, unless their products could leave the range of a double."""
    n_columns, n_levels, lanes = table.shape
    reach, heaviest = 0.0, spread(-np.inf)
    for k in range(n_columns):
        peak = spread(0.0)
        for at in range(k * n_levels * lanes, (k + 1) * n_levels * lanes, WIDTH):
            logs = load(table, at)
            peak = larger(peak, larger(logs, multiply(logs, spread(-1.0))))
            store(factors, at, exp(logs))
        reach += largest(peak)
    for g in range(lanes):
        heaviest = larger(heaviest, spread(log_weights[g]))
        factors[table.size + g] = math.exp(log_weights[g])
    return reach < _REACH and -50 < largest(heaviest) < 50


@subroutine
def _multiply_rows(codes: Codes, columns: Integers, factors: Floats, lanes: int, tile: Floats) -> None:
    """Each row's joint probabilities. Four rows at a time hide the latency of the arithmetic."""
    last, stride = len(codes) - 1, (len(factors) - lanes) // max(len(columns), 1)
    for i in range(0, len(codes), 4):
        r0, r1, r2, r3 = _at(i), _at(min(i + 1, last)), _at(min(i + 2, last)), _at(min(i + 3, last))
        for lane in range(0, lanes, WIDTH):
            a = b = c = d = load(factors, len(factors) - lanes + lane)
            for k in range(len(columns)):
                j, base = _at(columns[k]), k * stride + lane
                a = multiply(a, load(factors, base + codes[r0, j] * lanes))
                b = multiply(b, load(factors, base + codes[r1, j] * lanes))
                c = multiply(c, load(factors, base + codes[r2, j] * lanes))
                d = multiply(d, load(factors, base + codes[r3, j] * lanes))
            store(tile, i * lanes + lane, a)
            store(tile, (i + 1) * lanes + lane, b)
            store(tile, (i + 2) * lanes + lane, c)
            store(tile, (i + 3) * lanes + lane, d)


@subroutine
def _add_rows(
    codes: Codes,
    columns: Integers,
    table: Floats,
    log_weights: Floats,
    offsets: Floats,
    start: int,
    tile: Floats,
    peaks: Floats,
) -> None:
    """The same through logarithms, which suits any table. Each row is left divided by exp(its peak)."""
    lanes, last = len(log_weights), len(codes) - 1
    stride = table.shape[1] * lanes
    for i in range(0, len(codes), 2):
        r0, r1 = _at(i), _at(min(i + 1, last))
        for lane in range(0, lanes, WIDTH):
            a = b = load(log_weights, lane)
            for k in range(len(columns)):
                j, base = _at(columns[k]), k * stride + lane
                a = add(a, load(table, base + codes[r0, j] * lanes))
                b = add(b, load(table, base + codes[r1, j] * lanes))
            store(tile, i * lanes + lane, a)
            store(tile, (i + 1) * lanes + lane, b)
    for g in range(len(offsets)):
        for i in range(len(codes)):
            tile[i, g] += offsets[g, start + i]
    for i in range(len(codes)):
        peak = load(tile, i * lanes)
        for lane in range(WIDTH, lanes, WIDTH):
            peak = larger(peak, load(tile, i * lanes + lane))
        peaks[i] = largest(peak)
    for i in range(len(codes)):
        for at in range(i * lanes, (i + 1) * lanes, WIDTH):
            store(tile, at, exp(add(load(tile, at), spread(-peaks[i]))))


@kernel
def tally(codes: Codes, masses: Floats, counted: Integers, counts: Floats) -> None:
    """Add weighted posteriors, (rows, lanes), to `counts`."""
    lanes = counts.shape[2]
    stride, grouped = counts.shape[1] * lanes, len(counted) // 4 * 4
    for start in range(0, len(codes), TILE):
        stop = min(start + TILE, len(codes))
        for lane in range(0, lanes, WIDTH):
            # Four loads before any store: some processors make each load wait for the stores ahead of it.
            for k in range(0, grouped, 4):
                j0, j1, j2, j3 = (
                    _at(counted[k]),
                    _at(counted[k + 1]),
                    _at(counted[k + 2]),
                    _at(counted[k + 3]),
                )
                base = k * stride + lane
                for i in range(start, stop):
                    mass, row = load(masses, i * lanes + lane), _at(i)
                    p0 = base + codes[row, j0] * lanes
                    p1 = base + stride + codes[row, j1] * lanes
                    p2 = base + 2 * stride + codes[row, j2] * lanes
                    p3 = base + 3 * stride + codes[row, j3] * lanes
                    a, b, c, d = load(counts, p0), load(counts, p1), load(counts, p2), load(counts, p3)
                    store(counts, p0, add(a, mass))
                    store(counts, p1, add(b, mass))
                    store(counts, p2, add(c, mass))
                    store(counts, p3, add(d, mass))
            for k in range(grouped, len(counted)):
                j0, base = _at(counted[k]), k * stride + lane
                for i in range(start, stop):
                    p0 = base + codes[_at(i), j0] * lanes
                    store(counts, p0, add(load(counts, p0), load(masses, i * lanes + lane)))


@kernel
def sweep(
    codes: Codes,
    weights: Floats,
    columns: Integers,
    table: Floats,
    log_weights: Floats,
    offsets: Floats,
    counted: Integers,
    counts: Floats,
    totals: Floats,
    posteriors: Floats,
    row_scores: Floats,
    tile: Floats,
    factors: Floats,
    peaks: Floats,
    sums: Floats,
) -> float:
    """Add to `counts` and `totals`, and return the log-likelihood.

    `offsets`, (components, rows), adds to the log-densities, and `posteriors` and `row_scores` are filled,
    unless they are empty. The last four arrays come from `sweep_space`.
    """
    lanes = len(log_weights)
    by_factors = len(factors) > 0 and _fill_factors(table, log_weights, factors)
    log_likelihood, product = 0.0, 1.0  # one logarithm for many rows
    for start in range(0, len(codes), TILE):
        part, masses = codes[start : start + TILE], weights[start : start + TILE]
        if by_factors:
            _multiply_rows(part, columns, factors, lanes, tile)
        else:
            _add_rows(part, columns, table, log_weights, offsets, start, tile, peaks)
            for i in range(len(part)):
                log_likelihood += masses[i] * peaks[i]

        for i in range(len(part)):
            mass = load(tile, i * lanes)
            for lane in range(WIDTH, lanes, WIDTH):
                mass = add(mass, load(tile, i * lanes + lane))
            sums[i] = total(mass)
        for i in range(len(part)):
            if masses[i] != 1.0:
                log_likelihood += masses[i] * math.log(sums[i])
            elif 1e-90 < product < 1e90:
                product *= sums[i]
            else:
                log_likelihood, product = log_likelihood + math.log(product), sums[i]

        if len(posteriors):
            for i in range(len(part)):
                row_scores[start + i] = peaks[i] + math.log(sums[i])
                for g in range(posteriors.shape[1]):
                    posteriors[start + i, g] = tile[i, g] / sums[i]

        for i in range(len(part)):
            sums[i] = masses[i] / sums[i]
        for lane in range(0, lanes, WIDTH):
            mass = load(totals, lane)
            for i in range(len(part)):
                share = multiply(load(tile, i * lanes + lane), spread(sums[i]))
                store(tile, i * lanes + lane, share)
                mass = add(mass, share)
            store(totals, lane, mass)
        tally(part, tile, counted, counts)
    return log_likelihood + math.log(product)


def sweep_space(table: Floats, n_rows: int, per_row: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Multiplying factors saves an exponential a row, which pays when rows outnumber the table's levels.

    But results `per_row` must not depend on how many rows come with them, even in the last digit.
    """
    n_columns, n_levels, lanes = table.shape
    factors = np.empty(0 if per_row or n_rows < 3 * n_columns * n_levels else table.size + lanes)
    return np.empty((TILE, lanes)), factors, np.zeros(TILE), np.empty(TILE)


@kernel
def removal_losses(
    codes: Codes,
    weights: Floats,
    columns: Integers,
    inverse_ratios: Floats,
    posteriors: Floats,
    losses: Floats,
) -> None:
    """Add to `losses` the log-likelihood that the block would lose without each of its columns."""
    lanes = posteriors.shape[1]
    for k in range(len(columns)):
        product = 1.0
        for i in range(len(codes)):
            at, kept = (k * inverse_ratios.shape[1] + codes[i, columns[k]]) * lanes, 0.0
            for lane in range(0, lanes, WIDTH):
                kept += total(multiply(load(posteriors, i * lanes + lane), load(inverse_ratios, at + lane)))
            if weights[i] != 1.0:
                losses[k] -= weights[i] * math.log(kept)
            elif 1e-100 < product < 1e100:
                product *= kept
            else:
                losses[k] -= math.log(product)
                product = kept
        losses[k] -= math.log(product)

"""One pass over coded rows: posteriors by look-up, then weighted counts.

Tables and counts are (columns, levels, lanes), with the components padded to whole vectors.
"""

import math

import numpy as np

from .._types import Codes, Floats, Integers
from .compiler import kernel
from .simd import WIDTH, add, exp, largest, load, multiply, spread, store, total

TILE = 64  # rows whose posteriors stay in the nearest cache between the stages
_REACH = 290.0  # in logarithms: inside the range of `exp`, and with room to spare in a double
_at = np.uint64  # an index that cannot be negative saves Numba's check for one


@kernel
def _factors(table: Floats, log_weights: Floats, n_rows: int) -> Floats:
    """The exponentials of `table`, or nothing if their products could leave the range of a double.

    Multiplying these saves an exponential a row, which pays when rows outnumber the table's levels.
    """
    n_columns, n_levels, lanes = table.shape
    if n_rows < 3 * n_columns * n_levels:
        return np.empty(0)
    reach = 0.0
    for k in range(n_columns):
        peak = 0.0
        for at in range(k * n_levels * lanes, (k + 1) * n_levels * lanes, WIDTH):
            logs = load(table, at)
            peak = max(peak, largest(logs), largest(multiply(logs, spread(-1.0))))
        reach += peak
    if not (reach < _REACH and abs(max(log_weights)) < 50):
        return np.empty(0)
    factors = np.empty(table.size + lanes)
    for at in range(0, table.size, WIDTH):
        store(factors, at, exp(load(table, at)))
    for g in range(lanes):
        factors[table.size + g] = math.exp(log_weights[g])
    return factors


@kernel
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


@kernel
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
        peak = largest(load(tile, i * lanes))
        for lane in range(WIDTH, lanes, WIDTH):
            peak = max(peak, largest(load(tile, i * lanes + lane)))
        peaks[i] = peak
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
) -> float:
    """Add to `counts` and `totals`, and return the log-likelihood.

    `offsets`, (components, rows), adds to the log-densities, and `posteriors` and `row_scores` are filled,
    unless they are empty.
    """
    lanes = len(log_weights)
    tile, peaks, sums = np.empty((TILE, lanes)), np.zeros(TILE), np.empty(TILE)
    # A row's own results must not depend on how many rows come with it, even in the last digit.
    factors = np.empty(0) if len(posteriors) or len(offsets) else _factors(table, log_weights, len(codes))
    log_likelihood, product = 0.0, 1.0  # one logarithm for many rows
    for start in range(0, len(codes), TILE):
        part, masses = codes[start : start + TILE], weights[start : start + TILE]
        if len(factors):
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

"""One pass over coded rows: posteriors by look-up, then weighted counts.

Tables and counts are (columns, levels, lanes), with the components padded to whole vectors.
"""

import math

import numpy as np

from .._types import Codes, Floats, Integers
from .compiler import kernel
from .lanes import WIDTH, add, exp, largest, load, multiply, spread, store, total

TILE = 64  # rows whose posteriors stay in the nearest cache between the stages


@kernel
def sweep(
    codes: Codes,
    weights: Floats,
    columns: Integers,
    table: Floats,
    log_weights: Floats,
    counted: Integers,
    counts: Floats,
    totals: Floats,
    posteriors: Floats,
    row_scores: Floats,
) -> float:
    """Add to `counts` and `totals`, and return the log-likelihood.

    `posteriors` and `row_scores` are filled unless they have no rows.
    """
    n_rows, lanes = len(codes), len(log_weights)
    table_stride, count_stride = table.shape[1] * lanes, counts.shape[1] * lanes
    tile, peaks, sums = np.empty((TILE + 1) * lanes), np.empty(TILE), np.empty(TILE)
    log_likelihood = 0.0
    for start in range(0, n_rows, TILE):
        size = min(TILE, n_rows - start)
        # Two rows at a time hide the latency of the additions.
        for i in range(0, size, 2):
            first, second = np.uint64(start + i), np.uint64(start + min(i + 1, size - 1))
            for lane in range(0, lanes, WIDTH):
                a = b = load(log_weights, lane)
                for k in range(len(columns)):
                    column, base = np.uint64(columns[k]), k * table_stride + lane
                    a = add(a, load(table, base + codes[first, column] * lanes))
                    b = add(b, load(table, base + codes[second, column] * lanes))
                store(tile, i * lanes + lane, a)
                store(tile, (i + 1) * lanes + lane, b)

        for i in range(size):
            peak = largest(load(tile, i * lanes))
            for lane in range(WIDTH, lanes, WIDTH):
                peak = max(peak, largest(load(tile, i * lanes + lane)))
            peaks[i] = peak
        for i in range(size):
            mass = spread(0.0)
            for lane in range(0, lanes, WIDTH):
                a = exp(add(load(tile, i * lanes + lane), spread(-peaks[i])))
                store(tile, i * lanes + lane, a)
                mass = add(mass, a)
            sums[i] = total(mass)

        product = 1.0  # one logarithm a tile, not one a row
        for i in range(size):
            weight = weights[start + i]
            log_likelihood += weight * peaks[i]
            if weight == 1.0:
                product *= sums[i]
            else:
                log_likelihood += weight * math.log(sums[i])
        log_likelihood += math.log(product)

        if len(posteriors):
            for i in range(size):
                row_scores[start + i] = peaks[i] + math.log(sums[i])
                for g in range(posteriors.shape[1]):
                    posteriors[start + i, g] = tile[i * lanes + g] / sums[i]

        for lane in range(0, lanes, WIDTH):
            mass = load(totals, lane)
            for i in range(size):
                a = multiply(load(tile, i * lanes + lane), spread(weights[np.uint64(start + i)] / sums[i]))
                store(tile, i * lanes + lane, a)
                mass = add(mass, a)
            store(totals, lane, mass)
            for band in range(0, len(counted), TILE):  # few enough columns for their counts to stay in cache
                for i in range(size):
                    row, a = np.uint64(start + i), load(tile, i * lanes + lane)
                    for k in range(band, min(band + TILE, len(counted))):
                        at = k * count_stride + lane + codes[row, np.uint64(counted[np.uint64(k)])] * lanes
                        store(counts, at, add(load(counts, at), a))
    return log_likelihood


@kernel
def tally(codes: Codes, masses: Floats, counted: Integers, counts: Floats) -> None:
    """Add given weighted posteriors, (rows, lanes), to `counts`."""
    lanes = masses.shape[1]
    for i in range(len(codes)):
        for lane in range(0, lanes, WIDTH):
            mass = load(masses, i * lanes + lane)
            for k in range(len(counted)):
                at = (k * counts.shape[1] + codes[i, counted[k]]) * lanes + lane
                store(counts, at, add(load(counts, at), mass))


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


@kernel
def encode(numbers: Floats, edges: Floats, codes: Codes) -> None:
    """`Cells.locate`, as a binary search without branches over a tile of numbers at once."""
    n_edges = len(edges)
    lows, pivots = np.empty(TILE, np.uint64), np.empty(TILE)
    for start in range(0, len(numbers), TILE):
        part, out = numbers[start : start + TILE], codes[start : start + TILE]
        size = len(part)
        for i in range(size):
            lows[i] = 0
        span = n_edges
        while span > 0:
            half = max(span // 2, 1)
            # Two loops, because in one LLVM turns the comparison into a jump that is mispredicted.
            for i in range(size):
                pivots[i] = edges[lows[i] + np.uint64(half - 1)]
            for i in range(size):
                lows[i] += np.uint64(half if pivots[i] < part[i] else 0)
            span -= half
        for i in range(size):
            out[i] = n_edges + 1 if math.isnan(part[i]) else lows[i]

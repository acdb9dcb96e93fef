"""The paper's modified EM, whose M-step 1 moves columns between blocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._types import Flags, Floats, Integers
from ...engine.curves import FREE
from ...engine.rows import Counts, Lookup
from ...mixture.em import ColumnFits, Mixture, evaluate, fit_columns, lookup_of, score_of
from ...mixture.penalties import SORTING_SHARE
from ...mixture.problem import Problem

_SCREENED_FROM = 300  # columns
_BATCH = 1_000  # columns screened at once, so that their sums stay in the cache


class Offer(NamedTuple):
    """Every column of the table fitted under one block's posteriors."""

    counts: Counts
    fits: ColumnFits


def offers_of(problem: Problem, blocks: Sequence[Mixture]) -> list[Offer]:
    """Fit every column of the table under each block's posteriors."""
    all_counts = problem.rows.count([(block.lookup, problem.all_columns) for block in blocks])
    return [_offer(problem, counts, block.lookup) for counts, block in zip(all_counts, blocks, strict=True)]


def _offer(problem: Problem, counts: Counts, lookup: Lookup) -> Offer:
    size, n_columns = lookup.n_components, len(problem.all_columns)
    if n_columns <= _SCREENED_FROM or not problem.settings.smooth:
        return Offer(counts, fit_columns(problem, problem.all_columns, counts.cells, size))
    batches = [slice(start, start + _BATCH) for start in range(0, n_columns, _BATCH)]
    is_hopeful = np.concatenate([_are_hopeful(problem, counts, size, batch) for batch in batches])
    hopeful = np.union1d(lookup.columns, np.flatnonzero(is_hopeful & problem.eligible))
    found = fit_columns(problem, hopeful, counts.cells[hopeful], size)
    degrees, gains = np.zeros(n_columns, found.degrees.dtype), np.full(n_columns, -1e9)
    slopes, table = (np.zeros((n_columns, *part.shape[1:])) for part in (found.slopes, found.table))
    degrees[hopeful], slopes[hopeful], table[hopeful], gains[hopeful] = found[:4]
    return Offer(counts, ColumnFits(degrees, slopes, table, gains, found.charged))


def _are_hopeful(problem: Problem, counts: Counts, size: int, columns: slice) -> Flags:
    """Tell for each column whether its score statistic comes near to paying for some degree."""
    cells, costs = counts.cells[columns], problem.column_costs(size)[columns]
    sums = (problem.bases[columns].transpose(0, 2, 1) @ cells)[:, :, :size]
    inverses = 1 / (sums[:, 0, :, None] + 1e-9)
    by_degree = np.cumsum((sums[:, 1:] ** 2 @ inverses)[:, :, 0], axis=1) / 2 - costs[:, 1:]
    shares = problem.shares[columns]
    squares = (1 / np.where(shares > 0, shares, np.inf))[:, None] @ cells**2
    free = (squares[:, :, :size] @ inverses)[:, 0, 0] - sums[:, 0].sum(axis=1)
    return np.maximum(by_degree.max(axis=1), free / 2 - costs[:, FREE]) > -problem.cost(size - 1) / 2


def with_columns(problem: Problem, offer: Offer, columns: Integers) -> Mixture:
    fits = offer.fits.take(columns, offer.counts.cells)
    return evaluate(problem, lookup_of(problem, columns, fits, offer.counts.totals), fits)


def grouping_of(problem: Problem, blocks: Sequence[Mixture]) -> Integers:
    grouping = np.full(len(problem.all_columns), -1)
    for index, block in enumerate(blocks):
        grouping[block.columns] = index
    return grouping


def best_grouping(problem: Problem, gains: Floats, current: Integers) -> Integers:
    """M-step 1: each column's best block by `gains`, (blocks, columns), or -1.

    A block that would fall under the minimum size keeps the leavers that lose least by staying.
    Every column then moves to its best place or stays where it was, so the score cannot fall.
    """
    if problem.prices_grouping:  # the tangent of the sorting cost, which lies above it
        sizes = np.bincount(current + 1, minlength=len(gains) + 1)[1:]
        gains = gains + SORTING_SHARE * np.log(sizes / sizes.sum())[:, None]
    best = np.where(problem.eligible, gains.max(axis=0), -np.inf)
    order = np.argsort(-best, kind="stable")
    n_picked = np.argmax(np.append(0.0, np.cumsum(best[order])) - problem.picking_costs)
    grouping = np.full(len(best), -1)
    grouping[order[:n_picked]] = gains.argmax(axis=0)[order[:n_picked]]
    while True:
        lacking = problem.settings.min_block_size - np.bincount(grouping + 1, minlength=len(gains) + 1)[1:]
        block = int(lacking.argmax())
        leavers = np.flatnonzero((current == block) & (grouping != block))
        if lacking[block] <= 0 or len(leavers) == 0:
            return grouping
        regrets = np.maximum(best[leavers], 0) - gains[block, leavers]
        grouping[leavers[np.argsort(regrets, kind="stable")[: lacking[block]]]] = block


def modified_em(
    problem: Problem, blocks: Sequence[Mixture], tolerance: float, max_iter: int, hold_grouping: bool = False
) -> list[Mixture]:
    """Iterate M-step 1, M-step 2 and the E-step, with one pass over the rows an iteration."""
    blocks = list(blocks)
    if not blocks:
        return blocks
    offers, grouping = offers_of(problem, blocks), grouping_of(problem, blocks)
    for steps_left in reversed(range(max_iter)):
        before, previous = sum(block.score for block in blocks), grouping
        if not hold_grouping:
            grouping = best_grouping(problem, np.array([offer.fits.gains for offer in offers]), grouping)
        members = [np.flatnonzero(grouping == index) for index in range(len(blocks))]
        fits = [o.fits.take(columns, o.counts.cells) for o, columns in zip(offers, members, strict=True)]
        lookups = [
            lookup_of(problem, c, f, o.counts.totals) for c, f, o in zip(members, fits, offers, strict=True)
        ]
        # Only a further M-step 1 needs the other columns' counts.
        counted = problem.rows.count(
            [(one, problem.all_columns if steps_left else one.columns) for one in lookups]
        )
        for index, (lookup, counts) in enumerate(zip(lookups, counted, strict=True)):
            own = counts._replace(cells=counts.cells[lookup.columns]) if steps_left else counts
            score = score_of(problem, lookup, fits[index], own)
            blocks[index] = Mixture(lookup, fits[index], own, score, blocks[index].n_iter + 1)
        if sum(block.score for block in blocks) - before < tolerance and (grouping == previous).all():
            return [replace(block, converged=True) for block in blocks]
        if steps_left:
            offers = [_offer(problem, *pair) for pair in zip(counted, lookups, strict=True)]
    return blocks

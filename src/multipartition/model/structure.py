"""The first half of a fit: bin the table, search a sample, and confirm the result on all rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..engine.packed import encode_packed
from ..engine.rows import LocalSource, Rows
from ..selection.chance import beyond_chance
from ..selection.choose import search
from ..selection.confirm import carried_over, extended, polished
from ..selection.dependence import Dependence
from ..selection.duplicates import find_duplicates
from ..selection.ledger import Candidate, describe
from ..selection.mixture import Mixture
from ..selection.problem import Problem
from ..selection.settings import Settings
from ..table.binning import FINE_BINS, Bins, Distinct, fine_bins, level_bins, paper_bin_count, quantile_bins
from ..table.schema import Column
from .training import Training, sampled_rows

Progress = Callable[[str], None]
_SEARCH_ROWS = 2_500
_MAX_LEVELS = 32  # an ordinal column with more values is binned like a continuous one


class Structure(NamedTuple):
    """Columns are counted among the modelled ones."""

    blocks: list[Mixture]  # by falling score
    sample: LocalSource
    problem: Problem  # on the sample
    duplicates: dict[int, int]
    chosen: Candidate
    tried: list[Candidate]


def is_discrete(column: Column, distinct: Distinct) -> bool:
    return column.kind == "categorical" or (column.kind == "ordinal" and len(distinct.values) <= _MAX_LEVELS)


def find_structure(
    training: Training, settings: Settings, rng: np.random.Generator, progress: Progress
) -> Structure:
    schema, source, sample, complete = training
    if not (settings.smooth and settings.stepwise) and isinstance(source, LocalSource) and not complete:
        sample, complete = (
            source.take(np.flatnonzero(source.weights)),
            True,
        )  # the paper searches on every row
    progress("Binning the columns")
    columns = [schema.columns[position] for position in schema.modelled]
    bins = sample.map_columns(
        lambda j: _bins(columns[j], sample.numbers[j], sample.weights, settings), range(len(columns))
    )

    searched, cells = sample, {j: column.cells for j, column in enumerate(bins)}
    if settings.smooth and settings.stepwise and sample.n_rows > 2 * _SEARCH_ROWS:
        searched = sample.subsample(sampled_rows(sample.n_rows, rng, _SEARCH_ROWS))
    problem, duplicates = _problem(searched.encode(cells), bins, settings, {}), {}
    progress("Measuring dependence between columns")
    dependence = Dependence(problem)
    if settings.smooth and not settings.fixes_block_count:
        duplicates = find_duplicates(problem, dependence, searched.numbers)
        problem.eligible[list(duplicates)] = False
    _check_room(problem)
    blocks, tried = search(problem, dependence, rng, sample.threads.count, progress)
    del dependence

    if searched is not sample:
        progress(f"Looking for rare clusters in {sample.n_rows:,} rows")
        problem = _problem(sample.encode(cells), bins, settings, duplicates)
        blocks = extended(problem, blocks, rng)
    whole = problem
    if not complete:
        progress(f"Confirming on all {source.n_rows:,} rows")
        whole = _problem(encode_packed(source, cells), bins, settings, duplicates)
        blocks = carried_over(whole, blocks)
    blocks = beyond_chance(whole, polished(whole, blocks))
    chosen = describe(whole, blocks)
    if searched is sample and complete:  # the same model as the search's best, a few iterations on
        tried = [chosen, *(other for other in tried[1:] if other.score < chosen.score)]
    return Structure(blocks, sample, problem, duplicates, chosen, tried)


def _bins(column: Column, numbers: Floats, weights: Floats, settings: Settings) -> Bins:
    if column.levels:
        return level_bins(np.arange(len(column.levels), dtype=float), ordered=column.kind == "ordinal")
    distinct = Distinct.of(numbers, weights)
    if is_discrete(column, distinct):
        return level_bins(distinct.values, ordered=True)
    if settings.smooth:
        return fine_bins(distinct, settings.n_bins or FINE_BINS)
    return quantile_bins(distinct, settings.n_bins or paper_bin_count(weights.sum()))


def _problem(rows: Rows, bins: Sequence[Bins], settings: Settings, duplicates: dict[int, int]) -> Problem:
    problem = Problem(rows, bins, settings)
    problem.eligible[list(duplicates)] = False
    return problem


def _check_room(problem: Problem) -> None:
    settings, usable = problem.settings, np.count_nonzero(problem.eligible)
    n_blocks = len(settings.n_clusters) if isinstance(settings.n_clusters, tuple) else 0
    if settings.blocks is None and (needed := n_blocks * settings.min_block_size) > usable:
        raise ValueError(
            f"n_clusters asks for {n_blocks} blocks of at least {settings.min_block_size} columns, "
            f"which takes {needed}, but only {usable} columns can be clustered."
        )

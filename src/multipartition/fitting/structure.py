"""The structure of a table: searched for in a sample, and confirmed on all rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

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
from ..table.binning import Bins
from ..table.cells import Cells
from ..table.weights import sampled_rows
from .training import Training

Progress = Callable[[str], None]
_SEARCH_ROWS = 2_500


class Structure(NamedTuple):
    """Columns are counted among the modelled ones."""

    blocks: list[Mixture]  # by falling score
    sample: LocalSource
    problem: Problem  # on the sample
    duplicates: dict[int, int]
    chosen: Candidate
    tried: list[Candidate]


def with_search_rows(training: Training, settings: Settings) -> Training:
    """The paper's methods search every row that is in memory."""
    source = training.source
    if (settings.smooth and settings.stepwise) or training.complete or not isinstance(source, LocalSource):
        return training
    return training._replace(sample=source.take(np.flatnonzero(source.weights)), complete=True)


def searched(
    sample: LocalSource,
    bins: Sequence[Bins],
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Structure:
    """The best structure of the sample; in a large one, first of a part of it."""
    part = sample
    if settings.smooth and settings.stepwise and sample.n_rows > 2 * _SEARCH_ROWS:
        part = sample.subsample(sampled_rows(sample.n_rows, rng, _SEARCH_ROWS))
    problem, duplicates = _problem(part.encode(_cells(bins)), bins, settings, {}), {}
    progress("Measuring dependence between columns")
    dependence = Dependence(problem)
    if settings.smooth and not settings.fixes_block_count:
        duplicates = find_duplicates(problem, dependence, part.numbers)
        problem.eligible[list(duplicates)] = False
    _check_room(problem)
    blocks, tried = search(problem, dependence, rng, sample.threads.count, progress)
    del dependence
    if part is not sample:
        progress(f"Looking for rare clusters in {sample.n_rows:,} rows")
        problem = _problem(sample.encode(_cells(bins)), bins, settings, duplicates)
        blocks = extended(problem, blocks, rng)
    return Structure(blocks, sample, problem, duplicates, tried[0], tried)


def confirmed(structure: Structure, training: Training, progress: Progress) -> Structure:
    """The same structure, converged on all the rows."""
    whole, blocks, tried = structure.problem, structure.blocks, structure.tried
    if not training.complete:
        progress(f"Confirming on all {training.source.n_rows:,} rows")
        rows = encode_packed(training.source, _cells(whole.bins))
        whole = _problem(rows, whole.bins, whole.settings, structure.duplicates)
        blocks = carried_over(whole, blocks)
    blocks = beyond_chance(whole, polished(whole, blocks))
    chosen = describe(whole, blocks)
    if training.complete and tried[0].n_rows == chosen.n_rows:  # the search's best, a few iterations on
        tried = [chosen, *(other for other in tried[1:] if other.score < chosen.score)]
    return structure._replace(blocks=blocks, chosen=chosen, tried=tried)


def _cells(bins: Sequence[Bins]) -> dict[int, Cells]:
    return {j: column.cells for j, column in enumerate(bins)}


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

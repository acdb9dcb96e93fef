"""The structure of a table: searched for in a sample, and confirmed on all rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Flags
from ..engine.packed import encode_packed
from ..engine.rows import LocalSource, Source
from ..guesses.derived.detection import find_derived
from ..guesses.derived.rules import Rule, leaders
from ..mixture.em import Mixture
from ..mixture.problem import Problem
from ..mixture.settings import Settings
from ..search.candidates import Candidate, describe, with_other_counts
from ..search.chance import beyond_chance
from ..search.confirm import Part, carried_over, completed, extended, polished, settled
from ..search.dependence import Dependence
from ..search.plain_blocks import reconsidered
from ..search.solving import Solver
from ..search.theme import Theme, columns_of
from ..search.themes import find_themes
from ..table.binning import Bins
from ..table.weights import sampled_rows
from .bins import Binner
from .progress import Progress, now_and_then
from .training import Training

_SEARCH_ROWS = 2_500


class Structure(NamedTuple):
    """Columns are counted among the modelled ones."""

    plain: list[Mixture]  # blocks without traits, whose columns may still move
    correlated: list[Part]  # blocks and trends whose columns are settled
    sample: LocalSource  # the rows of `problem`
    problem: Problem
    rules: list[Rule]  # of the derived columns
    tried: list[Candidate]  # best first
    chosen: Candidate
    themes: tuple[Theme, ...] = ()  # as the search left them, with their alternatives
    gapless: frozenset[int] = frozenset()  # columns with a value in every row of the table

    @property
    def duplicates(self) -> dict[int, int]:
        return leaders(self.rules)

    @property
    def parts(self) -> list[Part]:
        """By falling score."""
        plain = [Part(block, np.arange(block.n_components), block.n_components) for block in self.plain]
        return sorted(plain + self.correlated, key=lambda part: -part.mixture.score)


def with_search_rows(training: Training, settings: Settings) -> Training:
    """The paper's methods search every row that is in memory."""
    source = training.source
    if (settings.smooth and settings.stepwise) or training.complete or not isinstance(source, LocalSource):
        return training
    return training._replace(sample=source.take(np.flatnonzero(source.weights)), complete=True)


def searched(
    training: Training, binner: Binner, settings: Settings, rng: np.random.Generator, progress: Progress
) -> Structure:
    """The best structure of the sample or, if that is large, of a part of it."""
    sample = training.sample
    if settings.smooth and settings.stepwise and sample.n_rows > 2 * _SEARCH_ROWS:
        sample = sample.subsample(sampled_rows(sample.n_rows, rng, _SEARCH_ROWS))
    problem, rules = _problem(sample, binner.bins, settings), []
    if not settings.fixes_block_count:
        problem.eligible[training.schema.silent] = False
    progress("Measuring dependence between columns")
    dependence = Dependence(problem)
    if settings.smooth and not settings.fixes_block_count:
        rules = find_derived(training.schema, training.sample, problem, dependence, sample.numbers)
        problem = problem.without(np.array([rule.target for rule in rules], np.intp))
    _check_room(problem)
    progress(f"Searching for blocks in {sample.n_rows:,} rows")
    steps = now_and_then(progress)
    solver = Solver(problem, sample, dependence, binner.finer, steps)
    found = find_themes(solver, dependence, int(rng.integers(2**63)), steps)
    structure = Structure(
        found.plain,
        [],
        sample,
        problem,
        rules,
        found.tried,
        describe(problem, found.plain),
        tuple(found.solved),
    )
    return _with_themes(structure, found.themes)


def enlarged(
    structure: Structure, sample: LocalSource, binner: Binner, rng: np.random.Generator, progress: Progress
) -> Structure:
    """On all the rows of the sample, with what a part of it was too small to show."""
    if structure.sample is sample:
        return structure
    progress(f"Looking for rare clusters in {sample.n_rows:,} rows")
    before = structure.problem
    problem = _problem(sample, before.bins, before.settings, before.eligible)
    plain, known = extended(problem, structure.plain, rng), {block.key for block in structure.plain}
    solver = Solver(problem, sample, Dependence(problem), binner.finer, now_and_then(progress))
    newcomers, themes, solved, _ = reconsidered(solver, [block for block in plain if block.key not in known])
    plain = [block for block in plain if block.key in known or block in newcomers]
    correlated = [settled(problem, part, climbs=True) for part in structure.correlated]
    larger = structure._replace(
        plain=plain,
        correlated=correlated,
        sample=sample,
        problem=problem,
        themes=(*solved, *structure.themes),
    )
    return _with_themes(larger, themes)._replace(tried=structure.tried)


def confirmed(structure: Structure, training: Training, progress: Progress) -> Structure:
    """The same structure, converged on all the rows."""
    whole, plain, correlated, tried = (
        structure.problem,
        structure.plain,
        structure.correlated,
        structure.tried,
    )
    if not training.complete:
        progress(f"Confirming on all {training.source.n_rows:,} rows")
        whole = _problem(training.source, whole.bins, whole.settings, whole.eligible, pack=not correlated)
        plain, correlated = (
            carried_over(whole, plain),
            [settled(whole, part, climbs=False) for part in correlated],
        )
    plain = beyond_chance(whole, polished(whole, plain))
    chosen = describe(whole, plain + [part.mixture for part in correlated], sound=True)
    if training.complete and tried[0].n_rows == chosen.n_rows:  # the search's best, a few iterations on
        tried = [chosen, *(other for other in tried[1:] if other.score < chosen.score)]
    gapless = frozenset(np.flatnonzero(np.isclose(whole.n_seen, whole.n_rows, 1e-11, 1e-6)).tolist())
    return structure._replace(plain=plain, correlated=correlated, chosen=chosen, tried=tried, gapless=gapless)


def _with_themes(structure: Structure, themes: list[Theme]) -> Structure:
    """All the blocks on one set of bins, with the finer ones that the `themes` were found on."""
    if not themes:
        return structure
    before, finer = structure.problem, {j: bins for theme in themes for j, bins in theme.bins.items()}
    bins, taken = list(before.bins), columns_of(themes)
    for j in taken.tolist():
        bins[j] = finer.get(j) or replace(bins[j], by_value=True)
    problem = _problem(structure.sample, bins, before.settings, before.without(taken).eligible, pack=False)
    parts = list(structure.sample.threads.map(partial(completed, problem), themes))
    plain = carried_over(problem, structure.plain)
    correlated = [settled(problem, part, climbs=False) for part in structure.correlated] + parts
    chosen = describe(problem, plain + [part.mixture for part in correlated], sound=True)
    return structure._replace(
        plain=plain,
        correlated=correlated,
        problem=problem,
        chosen=chosen,
        tried=with_other_counts(chosen, themes),
        themes=(*structure.themes, *themes),
    )


def _problem(
    source: Source,
    bins: Sequence[Bins],
    settings: Settings,
    eligible: Flags | None = None,
    pack: bool = False,
) -> Problem:
    cells = {j: column.cells for j, column in enumerate(bins)}
    problem = Problem(encode_packed(source, cells) if pack else source.encode(cells), bins, settings)
    if eligible is not None:
        problem.eligible &= eligible
    return problem


def _check_room(problem: Problem) -> None:
    settings, usable = problem.settings, np.count_nonzero(problem.eligible)
    n_blocks = len(settings.n_clusters) if isinstance(settings.n_clusters, tuple) else 0
    if settings.blocks is None and (needed := n_blocks * settings.min_block_size) > usable:
        raise ValueError(
            f"n_clusters asks for {n_blocks} blocks of at least {settings.min_block_size} columns, "
            f"which takes {needed}, but only {usable} columns can be clustered."
        )

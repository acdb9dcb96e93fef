"""Taking a model found on a sample to more rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Integers
from ..mixture.em import Mixture, converge, from_counts, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import climb, moved, started
from .components import Components
from .dependence import Dependence
from .regroup import grouping_of, modified_em
from .stepwise import Model, Stepwise
from .theme import Theme

_SETTLING_STEPS = 3
_MOVES = 3  # on each block's components
_PATIENCE = 2  # failed seeds; with this many rows a faint block is among the first tried


class Part(NamedTuple):
    """A block or a trend."""

    mixture: Mixture
    clusters: Integers  # each component's
    best_count: int  # of components, by the score alone
    n_steps: int = 0  # of EM on more rows or columns; many would let the components leave their clusters


def completed(problem: Problem, theme: Theme) -> Part:
    """A theme on all its columns, and on all the rows of `problem`."""
    (found, clusters, short_list), columns = theme.choice, theme.columns
    best_count = max([found, *theme.by_count], key=lambda mixture: mixture.score).n_components
    # Given the chance, traits would pull apart clusters that were found without them.
    n_steps = 0 if found.traits and theme.is_block and not short_list[0].traits else _SETTLING_STEPS
    if list(theme.bins) == columns.tolist():
        part = Part(
            replace(found, lookup=found.lookup._replace(columns=columns)), clusters, best_count, n_steps
        )
        return settled(problem, part, climbs=theme.problem.n_rows < problem.n_rows)
    n_traits = min(found.n_traits, max(int(problem.loadable[columns].sum()) - 1, 0))
    mixture = started(problem, columns, theme.posteriors(found), n_traits, found.pooling)
    mixture = climb(problem, mixture, search_tolerance(problem), n_steps) if n_steps else mixture
    return Part(mixture, clusters, best_count, n_steps)


def settled(problem: Problem, part: Part, climbs: bool) -> Part:
    """On the rows of `problem`."""
    mixture = moved(problem, part.mixture)
    if climbs and part.n_steps:
        mixture = climb(problem, mixture, search_tolerance(problem), part.n_steps)
    return part._replace(mixture=mixture)


def carried_over(problem: Problem, blocks: Model) -> Model:
    """The same blocks, fitted once to the rows of a larger `problem` with the same bins."""
    all_counts = problem.rows.count([(block.lookup, block.columns) for block in blocks])
    return [
        from_counts(problem, b.columns, c, b.n_components) for b, c in zip(blocks, all_counts, strict=True)
    ]


def extended(problem: Problem, blocks: Model, rng: np.random.Generator) -> Model:
    """Look for what the smaller sample was too small to show: rare clusters and faint blocks."""
    blocks, settings = carried_over(problem, blocks), problem.settings
    if isinstance(settings.n_clusters, tuple) or settings.n_clusters == 1:
        return blocks
    seed, threads = int(rng.integers(2**63)), problem.local_rows.threads

    def stepwise(dependence: Dependence) -> Stepwise:
        return Stepwise(problem, dependence, np.random.default_rng(seed), lambda _: None)

    def tuned(block: Mixture) -> Model:
        components = Components(problem, Dependence(problem), np.random.default_rng(seed))
        return [components.tuned(block, max_moves=_MOVES)]

    if settings.blocks is not None:
        blocks = [converge(problem, block, search_tolerance(problem)) for block in blocks]
        return [block for (block,) in threads.map(tuned, blocks)]
    blocks = stepwise(Dependence(problem)).settle(blocks)
    search = stepwise(Dependence(problem, np.flatnonzero(grouping_of(problem, blocks) < 0)))
    jobs: list[Callable[[], Model]] = [partial(search.new_blocks, blocks, _PATIENCE)]
    newcomers, *kept = threads.map(lambda job: job(), jobs + [partial(tuned, block) for block in blocks])
    return search.admit([block for (block,) in kept], newcomers)


def polished(problem: Problem, blocks: Model) -> Model:
    """Run the modified EM to the user's tolerance."""
    settings = problem.settings
    tolerance = settings.tol * problem.n_rows
    blocks = modified_em(problem, blocks, tolerance, 2, hold_grouping=settings.blocks is not None)
    return [block if block.converged else converge(problem, block, tolerance) for block in blocks]

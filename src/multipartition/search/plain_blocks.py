"""The paper's search, on the columns that no trait runs through."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..mixture.em import Mixture, converge, from_posteriors, gain_of, is_sound, search_tolerance, total_score
from ..mixture.problem import Problem
from .candidates import Candidate
from .chance import without_weights
from .choose import search
from .components import Components
from .dependence import Dependence
from .links import joined
from .solving import Solver
from .stepwise import Model
from .theme import Theme, columns_of


class Found(NamedTuple):
    plain: Model  # blocks without traits, whose columns may still move
    themes: list[Theme]  # the other blocks, and the trends
    solved: list[Theme]  # the `plain` blocks as themes, for their alternatives
    tried: list[Candidate]  # models of the columns that are in none of the `themes`


def plain_blocks(
    problem: Problem,
    solver: Solver,
    dependence: Dependence,
    themes: list[Theme],
    seed: int,
    progress: Callable[[str], None],
) -> Found:
    """From those of the `themes` that the paper's model holds. Its moves find what pairs of columns hide."""
    blocks, tried = search(problem, dependence, _starts(problem, themes), seed, progress)
    blocks = [block for block in blocks if not _is_a_pair(problem, dependence, block, themes)]
    return reconsidered(solver, joined(problem, without_weights(problem, blocks)))._replace(tried=tried)


def reconsidered(solver: Solver, blocks: Model) -> Found:
    """Each block stays as it is, unless it needs traits."""
    if not solver.problem.settings.smooth:
        return Found(blocks, [], [], [])
    themes = solver.solved([block.columns for block in blocks], [block.n_components for block in blocks])
    return Found(
        [block for block, theme in zip(blocks, themes, strict=True) if not theme.needs_traits],
        [theme for theme in themes if theme.needs_traits],
        [theme for theme in themes if not theme.needs_traits],
        [],
    )


def _is_a_pair(problem: Problem, dependence: Dependence, block: Mixture, themes: list[Theme]) -> bool:
    """Whether two columns carry the block, and the others only fill it up."""
    tied = np.intersect1d(block.columns, columns_of(themes))
    if len(tied) != 2 or problem.settings.min_block_size < 3 or problem.settings.n_clusters:
        return False
    pair = Components(problem, dependence, np.random.default_rng(0)).afresh(tied)
    return total_score(problem, [block]) < gain_of(problem, [pair])


def _starts(problem: Problem, themes: list[Theme]) -> Model:
    blocks = []
    for theme in themes:
        columns = theme.members[problem.eligible[theme.members]]
        if (classes := theme.classes) and len(columns) >= problem.settings.min_block_size:
            start = from_posteriors(problem, columns, theme.posteriors(classes))
            blocks.append(converge(problem, start, search_tolerance(problem)))
    blocks = [block for block in blocks if block.score > 0 and is_sound(problem, block)]
    return sorted(blocks, key=lambda block: -block.score)[: problem.settings.max_blocks]

"""The search's outline: propose sets of columns, solve each, and keep one list of themes.

The proposers run in turn, each on what those before it left:

1. unions of columns that depend on each other, which are kept where they have groups;
2. communities of the columns without groups, which are a questionnaire's scales;
3. the paper's moves, which find what few rows, rare clusters or unequal spreads hide from correlations.

`final_check.py` then holds the whole list to chance and to the user's limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Integers
from .candidates import Candidate
from .counting.solution import Solution
from .counting.solving import Solver
from .final_check import price_of_choice
from .grouping.communities import MOST_COLUMNS, communities
from .grouping.dependence import Dependence
from .grouping.pieces import cut
from .grouping.sketches import Sketches
from .grouping.splitting import split
from .grouping.unions import unions
from .paper.proposals import one_block, papers_blocks, themes_of_blocks
from .theme import Theme, columns_of

_WORTHWHILE = 1e-3  # the share of what the other themes explain that one of the paper's moves must add
_COLUMNS_PER_ROW = 5  # past which no link can be told from a shared trait


class Findings(NamedTuple):
    themes: list[Theme]
    tried: list[Candidate]  # the models that the paper's searches scored, best first


def find_themes(
    solver: Solver, dependence: Dependence, seed: int, progress: Callable[[str], None]
) -> Findings:
    """Run the proposers on the solver's table. The themes have not had their final check yet."""
    problem, settings = solver.problem, solver.problem.settings
    solutions = _proposed(solver, dependence, progress)
    firm = _worth_holding(solver, [each for each in solutions if not each.classes])

    rest = problem.without(columns_of(firm))
    rest.least_gain = max(rest.least_gain, _WORTHWHILE * sum(theme.worth for theme in firm))
    if any(each.is_vast for each in solutions):  # its faint followers would yield slices of it without end
        rest = rest.without(np.setdiff1d(problem.all_columns, _members(solutions)))
    blocks, tried = papers_blocks(rest, solver.sample, dependence, solutions, seed, progress)
    themes = firm + themes_of_blocks(solver, blocks)

    free = problem.without(columns_of(themes)).eligible
    untouched = [each for each in solutions if free[each.members].all()]
    themes += _worth_holding(
        solver, [each if each.is_beyond_paper else each.as_trend() for each in untouched]
    )

    if settings.smooth and (settings.count_for_all or 1) > 1 and not any(each.is_block for each in themes):
        columns = one_block(problem, dependence, seed)
        themes = [each for each in themes if not np.isin(each.columns, columns).any()]
        themes.append(Theme.solved(problem, solver.solve(columns, settings.count_for_all)))
    return Findings(themes, tried)


def _proposed(solver: Solver, dependence: Dependence, progress: Callable[[str], None]) -> list[Solution]:
    """Solve the sets that the user gave, or else the unions and then the communities."""
    problem, settings = solver.problem, solver.problem.settings
    if settings.smooth and settings.blocks:
        given = [np.array(sorted(block), np.intp) for block in settings.blocks]
        return solver.solved(given, settings.counts_of_blocks)
    if not settings.smooth or settings.fixes_block_count or settings.n_clusters == 1:
        return []
    progress("Sorting the columns into themes")
    sketches, pieces = Sketches(problem), cut(dependence, np.flatnonzero(problem.eligible))
    has_rows = _COLUMNS_PER_ROW * problem.n_rows >= sum(map(len, pieces.members))
    solutions = solver.solved(
        unions(solver, sketches, dependence, pieces, may_link=has_rows and settings.max_blocks != 1)
    )
    if settings.n_clusters or not (settings.traits and has_rows):
        return solutions  # segments on request are best cut from all the columns that belong together
    if settings.max_blocks != 1:
        solutions = [
            part
            for each in solutions
            for part in (split(solver, sketches, each, pieces.members) if each.has_groups else [each])
        ]
    trends = [each for each in solutions if each.mixture.traits and not each.has_groups]
    if not 0 < sum(len(each.members) for each in trends) <= MOST_COLUMNS:
        return solutions
    scales = solver.solved(communities(sketches, np.sort(_members(trends))))
    return [each for each in solutions if each not in trends] + scales


def _worth_holding(solver: Solver, solutions: list[Solution]) -> list[Theme]:
    """Pick the solutions whose columns are kept from the paper's moves, which would slice them."""
    problem = solver.problem
    n_free = int(np.count_nonzero(problem.eligible))
    return [
        theme
        for theme in (Theme.solved(problem, each) for each in solutions if each.is_beyond_paper)
        if problem.settings.fixes_block_count or theme.worth > price_of_choice(n_free, len(theme.columns))
    ]


def _members(solutions: list[Solution]) -> Integers:
    return np.concatenate([each.members for each in solutions])

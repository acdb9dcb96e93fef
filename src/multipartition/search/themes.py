"""The search: which columns form each block and each trend."""

from collections.abc import Callable

import numpy as np

from .._types import Integers
from .chance import price_of_choice
from .choose import shaped
from .components import Components
from .dependence import Dependence
from .merging import Merging
from .pieces import cut
from .plain_blocks import Found, plain_blocks
from .solving import Solver
from .theme import Theme, columns_of


def find_themes(solver: Solver, dependence: Dependence, seed: int, progress: Callable[[str], None]) -> Found:
    """Cut finely, merge by score and solve each theme. What needs no traits then gets the paper's moves."""
    problem, settings, themes = solver.problem, solver.problem.settings, list[Theme]()
    if settings.smooth and not settings.fixes_block_count and settings.n_clusters != 1:
        progress("Sorting the columns into themes")
        merging = Merging(solver, Components(problem, dependence, np.random.default_rng(0)))
        pieces = cut(dependence, np.flatnonzero(problem.eligible))
        themes = solver.solved(merging.with_columns_moved(merging.merged(pieces)))

    firm = _beyond_chance(solver, [theme for theme in themes if not theme.classes])
    rest = problem.without(columns_of(firm))
    if any(theme.is_vast for theme in firm):  # its faint followers would yield slices of it without end
        rest = rest.without(np.setdiff1d(problem.all_columns, columns_of(themes)))
    found = plain_blocks(rest, solver, dependence, themes, seed, progress)

    free = problem.without(columns_of([*firm, *found.themes, *found.plain])).eligible
    untouched = [
        t if t.needs_traits else t.as_trend() for t in themes if len(t.columns) and free[t.columns].all()
    ]
    found = found._replace(themes=firm + found.themes + _beyond_chance(solver, untouched))
    return _as_asked(solver, dependence, found, seed)


def _beyond_chance(solver: Solver, themes: list[Theme]) -> list[Theme]:
    """Those that need traits, and pay for the choice of their columns."""
    n_free = int(np.count_nonzero(solver.problem.eligible))
    return [
        theme
        for theme in themes
        if theme.needs_traits and theme.worth > price_of_choice(n_free, len(theme.columns))
    ]


def _as_asked(solver: Solver, dependence: Dependence, found: Found, seed: int) -> Found:
    """No more blocks than the limit, and at least one if a count was given."""
    problem, settings = solver.problem, solver.problem.settings
    scores = [block.score for block in found.plain] + [t.worth for t in found.themes if t.is_block]
    if not scores and settings.smooth and (count := settings.count_for_all or 1) > 1:
        columns: Integers = np.flatnonzero(problem.eligible)
        if len(columns) >= settings.min_block_size:
            columns = shaped(problem, dependence, (count,), seed).blocks[0].columns
        apart = [theme for theme in found.themes if not np.isin(theme.columns, columns).any()]
        return found._replace(themes=[solver.solve(columns, count), *apart])
    if (most := settings.most_blocks) is None or len(scores) <= most:
        return found
    least = sorted(scores)[-most]
    return found._replace(
        plain=[block for block in found.plain if block.score >= least],
        themes=[theme for theme in found.themes if not theme.is_block or theme.worth >= least],
    )

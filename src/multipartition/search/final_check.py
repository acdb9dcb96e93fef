"""The one check that every theme passes at the end of the search: against chance, and the user's limits."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..mixture.em import Mixture, converge, is_sound, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import moved
from .theme import Theme

_ODDS = math.log(100)


def checked(problem: Problem, themes: Sequence[Theme], owes_block: bool = False) -> list[Theme]:
    """Return the themes that stand, strongest first. A block past `max_blocks` may stay as a trend.

    If the user gave a count the search `owes_block`, and the strongest one stands in any case.
    """
    settings = problem.settings
    ranked = sorted(themes, key=lambda theme: -theme.worth / theme.n_rows)
    if settings.fixes_block_count:
        return ranked
    kept, n_free = list[Theme](), int(np.count_nonzero(problem.eligible))
    for theme in ranked:
        n_blocks = sum(each.is_block for each in kept)
        if theme.is_block and n_blocks == settings.most_blocks:
            if not (theme.solution and theme.solution.trend.traits):
                continue
            theme = Theme.solved(problem, theme.solution.as_trend())
        if (owes_block and theme.is_block and not n_blocks) or _is_beyond_chance(problem, theme, n_free):
            kept.append(theme)
            n_free -= len(theme.columns)
    return kept


def price_of_choice(n_free: int, n_chosen: int) -> float:
    """Return what a theme must score before luck in choosing its columns is ruled out."""
    return math.log(math.comb(n_free, n_chosen)) + _ODDS


def sound_blocks(problem: Problem, blocks: Sequence[Mixture]) -> list[Mixture]:
    """Keep the blocks that would stand, so that the paper's searches compare their models fairly."""
    return [
        theme.mixture for theme in checked(problem, [Theme.plain(problem, each, None) for each in blocks])
    ]


def _is_beyond_chance(problem: Problem, theme: Theme, n_free: int) -> bool:
    """A search charges less than this, since a block is faint until it has gathered its columns."""
    if not problem.settings.smooth:
        return theme.worth > 0
    if theme.worth <= price_of_choice(n_free, len(theme.columns)):
        return False
    return not theme.is_plain or (
        is_sound(problem, theme.mixture) and _pays_unweighted(problem, theme.mixture)
    )


def _pays_unweighted(problem: Problem, block: Mixture) -> bool:
    """Under survey weights a few heavy rows can pass for a cluster."""
    rows = problem.local_rows
    if (rows.weights % 1 == 0).all():
        return True
    even = Problem(replace(rows, weights=np.ones(len(rows.codes))), problem.bins, problem.settings)
    return converge(even, moved(even, block), search_tolerance(even)).score > 0

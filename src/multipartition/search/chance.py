"""Blocks that chance could have made."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..mixture.em import Mixture, converge, is_sound, search_tolerance
from ..mixture.problem import Problem
from ..mixture.traits import moved

_ODDS = math.log(100)


def price_of_choice(n_free: int, n_chosen: int) -> float:
    return math.log(math.comb(n_free, n_chosen)) + _ODDS


def beyond_chance(problem: Problem, blocks: Sequence[Mixture]) -> list[Mixture]:
    """The blocks, strongest first, whose score pays for choosing their columns among those still free.

    A search charges less than this, since a block is faint until it has gathered its columns.
    """
    settings, ranked = problem.settings, sorted(blocks, key=lambda block: -block.score)
    if settings.fixes_block_count:
        return ranked
    kept, n_free = [], int(np.count_nonzero(problem.eligible))
    for block in ranked:
        price = price_of_choice(n_free, len(block.columns)) if settings.smooth else 0.0
        if block.score > price and is_sound(problem, block):
            kept.append(block)
            n_free -= len(block.columns)
    return kept


def without_weights(problem: Problem, blocks: Sequence[Mixture]) -> list[Mixture]:
    """Those that still pay when every row weighs the same: a few heavy rows can pass for a cluster."""
    rows = problem.local_rows
    if (
        not blocks
        or not problem.settings.smooth
        or problem.settings.fixes_block_count
        or (rows.weights % 1 == 0).all()
    ):
        return list(blocks)
    even = Problem(replace(rows, weights=np.ones(len(rows.codes))), problem.bins, problem.settings)
    return [block for block in blocks if converge(even, moved(even, block), search_tolerance(even)).score > 0]

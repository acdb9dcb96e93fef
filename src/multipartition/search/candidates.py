"""The record of the models that a search scored."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..mixture.candidate import Candidate
from ..mixture.em import Mixture, gain_of, total_score
from ..mixture.problem import Problem
from ..mixture.traits import n_parameters
from .counting.solution import Solution
from .theme import Theme

_RIVALS = 50


def describe(problem: Problem, blocks: Sequence[Mixture], sound: bool = False) -> Candidate:
    """Record the shape and the score of a model.

    Unless the blocks are known to be `sound`, one that is not makes the score minus infinity.
    """
    blocks = sorted(blocks, key=lambda block: -block.score)
    added = sum(n_parameters(problem, block) for block in blocks)
    return Candidate(
        tuple(block.n_components for block in blocks),
        tuple(len(block.columns) for block in blocks),
        problem.independent_log_likelihood + sum(block.counts.log_likelihood for block in blocks),
        int(problem.n_free.sum()) + added,
        float(problem.independent_score + (gain_of if sound else total_score)(problem, blocks)),
        round(problem.n_rows, 6),
        tuple(block.n_traits for block in blocks),
    )


def with_other_counts(chosen: Candidate, themes: Sequence[Theme]) -> list[Candidate]:
    """List `chosen`, and then the best models that differ from it in one theme's count."""
    whole = [
        each
        for theme in themes
        if (each := theme.solution) and not theme.is_plain
        if sorted(each.bins) == theme.columns.tolist()
        and math.isclose(each.problem.n_rows, chosen.n_rows, abs_tol=1e-5)
    ]
    rivals = [
        (other, each)
        for each in whole
        for other in each.by_count
        if other.n_components != each.mixture.n_components and other.score < each.mixture.score
    ]
    rivals.sort(key=lambda rival: rival[1].mixture.score - rival[0].score)
    return [chosen, *(_with_mixture(chosen, each, other) for other, each in rivals[:_RIVALS])]


def _with_mixture(chosen: Candidate, solution: Solution, other: Mixture) -> Candidate:
    mixture, problem = solution.mixture, solution.problem
    shapes = list(zip(chosen.n_components, chosen.block_sizes, chosen.n_traits, strict=True))
    at = shapes.index((mixture.n_components, len(solution.bins), mixture.n_traits))
    return replace(
        chosen,
        n_components=(*chosen.n_components[:at], other.n_components, *chosen.n_components[at + 1 :]),
        n_traits=(*chosen.n_traits[:at], other.n_traits, *chosen.n_traits[at + 1 :]),
        log_likelihood=chosen.log_likelihood + other.counts.log_likelihood - mixture.counts.log_likelihood,
        n_parameters=chosen.n_parameters + n_parameters(problem, other) - n_parameters(problem, mixture),
        score=chosen.score + other.score - mixture.score,
    )


class Candidates:
    """Keeps the best score seen for each shape of model."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._entries: dict[tuple[tuple[int, int], ...], Candidate] = {}

    def record(self, blocks: Sequence[Mixture]) -> None:
        self.add(describe(self._problem, blocks))

    def add(self, candidate: Candidate) -> None:
        key = tuple(sorted(zip(candidate.n_components, candidate.block_sizes, strict=True)))
        if candidate.score > (self._entries[key].score if key in self._entries else -np.inf):
            self._entries[key] = candidate

    def ranked(self) -> list[Candidate]:
        return sorted(self._entries.values(), key=lambda entry: -entry.score)

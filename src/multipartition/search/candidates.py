"""The record of the models that a search scored."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..mixture.candidate import Candidate
from ..mixture.em import Mixture, gain_of, total_score
from ..mixture.problem import Problem
from ..mixture.traits import n_parameters


def describe(problem: Problem, blocks: Sequence[Mixture], sound: bool = False) -> Candidate:
    """Unless the blocks are known to be `sound`, one that is not makes the score minus infinity."""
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


def alternatives(
    chosen: Candidate, mixture: Mixture, others: Sequence[Mixture], problem: Problem, n_columns: int
) -> list[Candidate]:
    """`chosen` with each of the `others` in place of `mixture`, if `problem` is the whole block."""
    if len(problem.all_columns) != n_columns or round(problem.n_rows, 6) != chosen.n_rows:
        return []
    shapes = list(zip(chosen.n_components, chosen.block_sizes, chosen.n_traits, strict=True))
    at = shapes.index((mixture.n_components, n_columns, mixture.n_traits))
    return [
        replace(
            chosen,
            n_components=(*chosen.n_components[:at], other.n_components, *chosen.n_components[at + 1 :]),
            n_traits=(*chosen.n_traits[:at], other.n_traits, *chosen.n_traits[at + 1 :]),
            log_likelihood=chosen.log_likelihood
            + other.counts.log_likelihood
            - mixture.counts.log_likelihood,
            n_parameters=chosen.n_parameters + n_parameters(problem, other) - n_parameters(problem, mixture),
            score=chosen.score + other.score - mixture.score,
        )
        for other in others
    ]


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

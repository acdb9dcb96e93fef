"""The record of the models that a search scored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .mixture import Mixture, total_score
from .problem import Problem


@dataclass(frozen=True)
class Candidate:
    n_components: tuple[int, ...]  # in each block
    block_sizes: tuple[int, ...]
    log_likelihood: float  # of the binned table
    n_parameters: int
    score: float  # the penalised log-likelihood; higher is better
    n_rows: float  # total weight of the rows that it was scored on


def describe(problem: Problem, blocks: Sequence[Mixture]) -> Candidate:
    blocks = sorted(blocks, key=lambda block: -block.score)
    added = sum(problem.added_parameters(b.columns, b.fits.degrees, b.n_components) for b in blocks)
    return Candidate(
        tuple(block.n_components for block in blocks),
        tuple(len(block.columns) for block in blocks),
        problem.independent_log_likelihood + sum(block.counts.log_likelihood for block in blocks),
        int(problem.n_free.sum()) + added,
        float(problem.independent_score + total_score(problem, blocks)),
        round(problem.n_rows, 6),
    )


class Ledger:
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

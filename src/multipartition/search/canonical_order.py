"""An order of the rows and columns that their cells decide, so that the table's own order changes nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Integers
from ..engine.rows import LocalSource
from ..mixture.problem import Problem
from ..mixture.traits import relabelled
from .theme import Theme

_DIGITS = 10  # that the search keeps of a weight
_BATCH = 500  # columns hashed at once, which bounds the memory


class Order(NamedTuple):
    """The table's rows and columns, listed in the order in which the search sees them."""

    rows: Integers
    columns: Integers

    @classmethod
    def of(cls, problem: Problem, sample: LocalSource) -> "Order":
        """Sort by hashes. Sums of whole numbers wrap round exactly, so they are the same in any order."""
        codes, marks = problem.local_rows.codes, _marks(problem)
        batches = np.array_split(problem.all_columns, -(-len(marks) // _BATCH))

        def summed(marks: np.ndarray) -> np.ndarray:
            return np.sum([marks[part, codes[:, part]].sum(axis=1) for part in batches], axis=0)

        of_rows = _mixed(summed(marks))
        of_columns = np.concatenate([of_rows @ marks[part, codes[:, part]] for part in batches])
        of_rows = summed(_mixed(marks + of_columns[:, None]))
        columns = np.argsort(of_columns, kind="stable")
        return cls(np.lexsort((sample.numbers[columns[0]], sample.weights, of_rows)), columns)

    def applied(self, problem: Problem, sample: LocalSource) -> tuple[Problem, LocalSource]:
        """Return the problem and the sample as the search sees them."""
        # Sums in another order differ in their last digits, which is enough to break a tie the other way.
        digits, powers = np.frexp(sample.weights[self.rows])
        weights = (
            np.ldexp(digits.round(_DIGITS), powers)
            if (sample.weights % 1).any()
            else sample.weights[self.rows]
        )
        rows, settings, places = problem.local_rows, problem.settings, np.argsort(self.columns)
        if settings.blocks:
            settings = replace(
                settings, blocks=tuple(tuple(places[list(b)].tolist()) for b in settings.blocks)
            )
        rows = replace(rows, codes=rows.codes[self.rows].take(self.columns, axis=1), weights=weights)
        ordered = Problem(rows, [problem.bins[j] for j in self.columns], settings)
        ordered.eligible = problem.eligible[self.columns]
        return ordered, replace(
            sample, numbers=[sample.numbers[j][self.rows] for j in self.columns], weights=weights
        )

    def undone(self, theme: Theme) -> Theme:
        """Return the theme with its columns counted as in the user's table."""
        columns, solution = self.columns, theme.solution
        if solution:
            bins = {int(columns[j]): each for j, each in solution.bins.items()}
            solution = replace(solution, members=np.sort(columns[solution.members]), bins=bins)
        mixture = relabelled(theme.mixture, columns[theme.columns]) if theme.is_plain else theme.mixture
        return replace(theme, columns=np.sort(columns[theme.columns]), mixture=mixture, solution=solution)


def _marks(problem: Problem) -> np.ndarray:
    """Give each code of each column a hash, as an array (columns, codes)."""
    shape = problem.shares.shape
    return np.broadcast_to(_mixed(np.arange(1, shape[1] + 1, dtype=np.uint64)), shape)


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """Scramble 64-bit numbers by multiplying and folding, so that similar ones get unrelated hashes."""
    for factor in (0x9E3779B97F4A7C15, 0xD1342543DE82EF95):
        numbers = numbers * np.uint64(factor)
        numbers ^= numbers >> np.uint64(29)
    return numbers

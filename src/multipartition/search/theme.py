"""A block or a trend, as every step after the solver sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Integers
from ..mixture.em import Mixture
from ..mixture.problem import Problem
from .counting.solution import Solution


@dataclass(frozen=True, eq=False)
class Theme:
    """A set of columns with its mixture.

    A plain theme is a block of the paper's model, whose columns may still move. Any other has the mixture
    of its solution, until `more_rows.placed` fits that to all its columns.
    """

    columns: Integers
    mixture: Mixture
    clusters: Integers  # of each component
    worth: float  # about its score on all its columns
    n_rows: float  # the weight of the rows that `worth` counts
    is_plain: bool
    solution: Solution | None  # which selection="bins" lacks

    @classmethod
    def plain(cls, problem: Problem, block: Mixture, solution: Solution | None) -> "Theme":
        """Make a theme of one of the paper's blocks."""
        clusters = np.arange(block.n_components)
        return cls(block.columns, block, clusters, block.score, problem.n_rows, True, solution)

    @classmethod
    def solved(cls, problem: Problem, solution: Solution) -> "Theme":
        """Make a theme of a solution. A trend leaves out the columns that take no loading."""
        members = solution.members
        columns = members if solution.has_groups or solution.is_cut else members[problem.loadable[members]]
        return cls(
            columns, solution.mixture, solution.clusters, solution.worth, problem.n_rows, False, solution
        )

    @property
    def is_cut(self) -> bool:
        return bool(self.solution and self.solution.is_cut and not self.is_plain)

    @property
    def is_block(self) -> bool:
        return self.is_cut or self.mixture.n_components > 1

    def refitted(self, mixture: Mixture) -> "Theme":
        """Give the theme a mixture on all its columns, which may have changed if it is plain."""
        return replace(self, columns=mixture.columns, mixture=mixture)


def columns_of(themes: Sequence[Theme | Mixture]) -> Integers:
    return np.concatenate([np.empty(0, np.intp), *(theme.columns for theme in themes)])

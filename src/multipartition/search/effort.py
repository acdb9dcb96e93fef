"""How hard the stepwise search tries. Small tables have the most local optima, and cost the least."""

from typing import NamedTuple

import numpy as np

from ..mixture.problem import Problem

_SMALL_ROWS, _SMALL_COLUMNS, _TINY_COLUMNS = 500, 24, 12
_TINY_SHAPES = 20  # all that the exhaustive search tries within its default limits


class Effort(NamedTuple):
    n_starts: int
    n_shapes: int  # of the exhaustive search's models, which it then cannot lose to
    restarts_found_shape: bool  # from the exhaustive search's starts


def effort_for(problem: Problem) -> Effort:
    rows, columns = len(problem.local_rows.codes), np.count_nonzero(problem.eligible)
    small = rows <= _SMALL_ROWS and columns <= _SMALL_COLUMNS
    tiny = small and (columns <= _TINY_COLUMNS or not problem.settings.smooth)  # smooth columns cost more
    n_starts = problem.settings.n_init or int(np.clip(300 / rows, 1, 4))
    return Effort(n_starts, _TINY_SHAPES if tiny else 0, bool(small and not tiny))

"""Whether two sets of columns hold a clear grouping each, under an influence that they share."""

import numpy as np

from ..._types import Integers
from ..counting.solving import Solver
from ..geometry.neighbours import nearest
from ..geometry.scatter import principal_axes
from ..geometry.starts import Starts

_ROWS, _COLUMNS = 300, 100
_FINE_CUT, _AXES = 12, 12
_NEIGHBOURS, _CLEAN = 8, 0.95  # a cut that parts more neighbours runs through a continuum
_TWIN = 0.1  # in squared distance


def cross_each_other(solver: Solver, large: Integers, small: Integers) -> bool:
    """Two groupings cross if most clusters of a fine cut have a twin on each set of columns.

    A twin lies in the same place on that set, and is told apart only by the other.
    """
    rows = solver.rows[:_ROWS]
    some = (columns[:: -(-len(columns) // _COLUMNS)] for columns in (large, small))
    first, second = (solver.axes.of(columns).points(rows) for columns in some)
    both = np.hstack([first, second])
    both = both @ principal_axes(both, _AXES)
    labels = Starts(both, solver.sample.weights[rows]).k_means(_FINE_CUT)
    members = np.eye(labels.max() + 1)[labels].T
    members = members[members.any(axis=1)]
    sizes = members.sum(axis=1)
    means = (members @ points / sizes[:, None] for points in (first, second))
    a, b = (((centres[:, None] - centres) ** 2).mean(axis=2) for centres in means)
    has_twins = (a < _TWIN * b).any(axis=1) & (b < _TWIN * a).any(axis=1)
    if sizes @ has_twins <= len(labels) / 2:
        return False
    return bool((labels[nearest(both, both, _NEIGHBOURS)] == labels[:, None]).mean() >= _CLEAN)

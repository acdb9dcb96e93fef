"""Whether two sets of columns hold a clear grouping each, under an influence that they share."""

import numpy as np

from .._types import Floats
from .neighbours import nearest
from .scatter import principal_axes
from .starts import Starts

_FINE_CUT, _AXES = 12, 12
_NEIGHBOURS, _CLEAN = 8, 0.95  # a cut that parts more neighbours runs through a continuum
_TWIN = 0.1  # in squared distance


def cross_each_other(first: Floats, second: Floats, weights: Floats) -> bool:
    """Most clusters of a fine cut then have a twin on the first points, told apart only by the second,
    and the other way round.
    """
    both = np.hstack([first, second])
    both = both @ principal_axes(both, _AXES)
    labels = next(Starts(both, weights).fresh(_FINE_CUT))
    if (labels[nearest(both, both, _NEIGHBOURS)] == labels[:, None]).mean() < _CLEAN:
        return False
    members = np.eye(labels.max() + 1)[labels].T
    members = members[members.any(axis=1)]
    sizes = members.sum(axis=1)
    means = (members @ points / sizes[:, None] for points in (first, second))
    a, b = (((centres[:, None] - centres) ** 2).mean(axis=2) for centres in means)
    has_twins = (a < _TWIN * b).any(axis=1) & (b < _TWIN * a).any(axis=1)
    return bool(sizes @ has_twins > len(labels) / 2)

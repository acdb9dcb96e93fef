"""People who tick one answer throughout. They make unrelated scales look related, or pass for a cluster.

Rows that keep to one answer by nature come with many that nearly do, or lie at an end of the scale where
the other rows' answers pile up too, as do those of people with no symptom.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from .._types import Flags, Floats
from ..files.text import quoted
from ..table.column import Column

_STEPS = range(3, 12)
_LEAST_QUESTIONS, _LEAST_ROWS, _LEAST_SHARE = 8, 10, 0.02
_SLACK = 0.1  # share of a row's answers, since a column such as schooling may have the same steps by chance
_OVER_NEAR_MISSES = 2


def straight_line_notices(columns: Sequence[Column], numbers: Sequence[Floats], weights: Floats) -> list[str]:
    """A notice for each set of questions on one scale in which too many rows never change their answer."""
    notices = []
    for battery in _batteries(columns):
        is_straight, is_near = _straight_and_near(np.array([numbers[k] for k in battery]))
        share, near_share = (np.average(rows, weights=weights) for rows in (is_straight, is_near))
        if is_straight.sum() >= _LEAST_ROWS and share >= max(_LEAST_SHARE, _OVER_NEAR_MISSES * near_share):
            notices.append(
                f"{share:.0%} of the rows give the same answer throughout, or all but, in "
                f"{quoted([columns[k].name for k in battery])}. Such straight-lining can fuse unrelated "
                "scales, or pass for a cluster. If those answers are careless, drop the rows and fit again."
            )
    return notices


def _batteries(columns: Sequence[Column]) -> Iterator[list[int]]:
    """The columns that share a scale, by its labels or by its ends."""
    by_scale: dict[Hashable, list[int]] = defaultdict(list)
    for index, column in enumerate(columns):
        if column.kind != "ordinal":
            continue
        n_steps = len(column.levels) or (column.usual and column.usual[1] - column.usual[0] + 1)
        if n_steps in _STEPS:
            by_scale[column.levels or column.usual].append(index)
    return (battery for battery in by_scale.values() if len(battery) >= _LEAST_QUESTIONS)


def _straight_and_near(answers: Floats) -> tuple[Flags, Flags]:
    """Of `answers`, (questions, rows): the rows that keep to one answer, and those that just fail to."""
    steps = np.arange(np.nanmin(answers), np.nanmax(answers) + 1)[: _STEPS[-1]]
    given = (~np.isnan(answers)).sum(axis=0)
    uses = np.array([(answers == step).sum(axis=0) for step in steps])
    others, slack = given - uses.max(axis=0), (_SLACK * given).astype(np.intp)
    is_judged = given >= max(_LEAST_QUESTIONS, len(answers) / 2)
    commonest = uses[:, others > slack].sum(axis=1).argmax()
    if commonest in (0, len(steps) - 1):
        is_judged &= uses.argmax(axis=0) != commonest
    return is_judged & (others <= slack), is_judged & (others > slack) & (others <= 2 * slack + 2)

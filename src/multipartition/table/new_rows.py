"""Encode rows for a fitted model, and say where they differ from the rows that it was fitted on."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._types import Floats
from .column import Column
from .notices import warn_in_brief

_LEAST_CELLS, _JUDGED_CELLS = 5, 1_000
_OFF_SCALE = 0.15  # share of the cells
_MARGIN, _MARGIN_FOR_FEW = 0.1, 5.0  # of the usual range
_LEAST_FACTOR = 1.5


def encoded(columns: Sequence[Column], cells: Mapping[int, pd.Series]) -> dict[int, Floats]:
    """The numbers of the columns at these positions, with one warning for each kind of surprise."""
    notices: list[str] = []
    numbers = {p: columns[p].encode(series, notices=notices) for p, series in cells.items()}
    for position, values in numbers.items():
        column = columns[position]
        if column.usual and (typical := _unusual(column, values)) is not None:
            low, high, middle = map(column.label, (*column.usual, typical))
            notices.append(
                f"Column {column.name!r} has values around {middle}, but they were {low} to {high} in "
                "fitting. If its unit or its coding has changed, convert it."
            )
    warn_in_brief(notices, stacklevel=2)
    return numbers


def _unusual(column: Column, numbers: Floats) -> float | None:
    """A typical value of `numbers`, if they lie on another scale."""
    (low, high), numbers = column.usual, numbers[:: len(numbers) // _JUDGED_CELLS + 1]
    outside = (numbers < low) | (numbers > high)
    if np.count_nonzero(outside) <= _OFF_SCALE * np.count_nonzero(~np.isnan(numbers)):
        return None
    if column.kind == "ordinal":
        judged = numbers[outside]
    elif not len(judged := numbers[np.abs(numbers) > 0]):  # zero is zero in any unit
        return None
    middle, is_few = float(np.sort(judged)[len(judged) // 2]), len(judged) < _LEAST_CELLS
    margin = (high - low) * (_MARGIN_FOR_FEW if is_few else _MARGIN)
    is_smaller = not is_few and 0 < _LEAST_FACTOR * middle < low
    return middle if is_smaller or not low - margin < middle < high + margin else None

"""Whether the labels of one column decide another, as a town decides its county."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._types import Floats
from ...table.column import Column
from ...table.nestings import Nesting, unpooled
from ...table.weights import SAMPLE_ROWS

REACH = 150  # columns on each side that are compared, which keeps wide tables linear
_SURPRISE = 12.0  # in log-probability, beyond what trying every pair of columns gives


def is_beyond_chance(target: Floats, n_free: int, n_columns: int) -> bool:
    """Whether chance could not match `target` in every row, by a rule that is free to match `n_free`."""
    counts = np.unique(target, return_counts=True)[1]
    surprise = -(counts @ np.log(counts / len(target))) * (1 - n_free / max(len(target), 1))
    return bool(surprise > _SURPRISE + 2 * np.log(n_columns))


def looked_up(source: Floats, target: Floats, n_columns: int) -> tuple[Floats, Floats] | None:
    """The source's values and the target's at each, if it has only one. Neither has a missing cell."""
    labels, first, codes = np.unique(source, return_index=True, return_inverse=True)
    holds = 0 < 2 * len(labels) <= len(source) and (target[first][codes] == target).all()
    return (labels, target[first]) if holds and is_beyond_chance(target, len(labels), n_columns) else None


def pooled_nestings(frame: pd.DataFrame, columns: Sequence[Column]) -> tuple[Nesting, ...]:
    """Those of the columns with pooled labels, which the encoded table no longer shows."""
    sources = [p for p, column in enumerate(columns) if column.pooled and column.kind == "categorical"]
    if not sources:
        return ()
    frame = frame.iloc[:: max(len(frame) // SAMPLE_ROWS, 1)]
    numbers = {
        p: unpooled(column).encode(frame.iloc[:, p], quiet=True)
        for p, column in enumerate(columns)
        if column.kind not in ("ignore", "choices") and any(abs(p - source) <= REACH for source in sources)
    }
    found: dict[int, Nesting] = {}
    for source in sorted(sources, key=lambda p: -len(columns[p].pooled)):
        if source in found:
            continue
        order = np.argsort(numbers[source])
        tied = np.flatnonzero(np.diff(numbers[source][order]) == 0)
        rows, alike = order[tied], order[tied + 1]
        taken = {source, *found, *(nesting.source for nesting in found.values())}
        for target, values in numbers.items():
            if abs(target - source) > REACH or target in taken:
                continue
            if not (np.abs(values[rows] - values[alike]) > 0).any():
                both = ~np.isnan(numbers[source] + values)
                if table := looked_up(numbers[source][both], values[both], len(columns)):
                    found[target] = Nesting(source, target, *table)
    return tuple(found.values())

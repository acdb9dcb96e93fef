"""The rows that show what a sample missed, so that a rare level or a rare flag still shapes the types."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np
import pandas as pd

from .._types import Integers
from .numeric import content_of
from .parts import Part, Parts

_MAX_LABELS, _MAX_NUMBERS = 100_000, 1_000  # looked for in one column


def with_rare_values(sample: pd.DataFrame, parts: Parts, ignored: Collection[str]) -> pd.DataFrame:
    """`sample`, and the first row of each other value in the columns that have few."""
    seen = {
        str(name): known
        for name, cells in sample.items()
        if name not in ignored and (known := _values_if_few(cells)) is not None
    }
    if not seen:
        return sample
    found, positions = parts.each(partial(_first_sights, seen), parts.starts), []
    for name, known in seen.items():
        if sights := [part[name] for part in found if len(part[name])]:
            positions.append(pd.concat(sights).drop_duplicates().index[: _limit(known)].to_numpy())
    if not positions:
        return sample
    extra = parts.rows_at(np.unique(np.concatenate(positions)))
    return parts.joined_frames([sample, extra]).sort_index(kind="stable")


def _limit(cells: pd.Series) -> int:
    return _MAX_LABELS if cells.dtype == "category" or content_of(cells) == "text" else _MAX_NUMBERS


def _values_if_few(cells: pd.Series) -> pd.Series | None:
    try:
        if len(first := cells.iloc[: 2 * _MAX_NUMBERS].dropna().drop_duplicates()) > _limit(first):
            return None  # as most measured columns show at once
        values = (filled := cells.dropna()).drop_duplicates()
    except (TypeError, NotImplementedError):  # lists, which are set aside
        return None
    # Values that hardly ever repeat are IDs or prose.
    return values if len(values) <= min(_limit(values), 0.8 * len(filled) + 20) else None


def _first_sights(seen: Mapping[str, pd.Series], part: Part, start: int) -> dict[str, pd.Series]:
    """For each column, its values that are not among `seen`, indexed by their first position."""
    rows = None if part.weights.all() else np.flatnonzero(part.weights)
    found = {}
    for name, known in seen.items():
        cells = part.frame[name].reset_index(drop=True)
        cells = cells if rows is None else cells.iloc[rows]
        try:
            firsts = cells.drop_duplicates().dropna().astype(object)
        except (TypeError, NotImplementedError):  # a stray list, which encoding refuses by name
            firsts = cells.iloc[:0]
        new = firsts[~firsts.isin(known.astype(object))].iloc[: _limit(known)]
        positions: Integers = start + new.index.to_numpy()
        found[name] = new.set_axis(positions)
    return found

"""The best guess at each missing cell, given the rest of its row."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._types import Flags, Floats
from ..table.labels import Labels
from ..table.schema import Column
from .filling import Fill, filled
from .quantiles import Quantiles
from .repeats import twins_of
from .result import Density, Fitted
from .scoring import component_posteriors


def impute(fitted: Fitted, table: Any) -> Any:
    if hasattr(table, "__dask_graph__"):
        from ..engine.partitions import by_partition

        return by_partition(table, partial(impute, fitted))
    if hasattr(table, "collect"):  # a lazy polars frame
        return impute(fitted, table.collect()).lazy()
    if hasattr(table, "read_all"):  # an Arrow stream, which can be read only once
        table = table.read_all()
    columns, cells = fitted.schema.columns, fitted.schema.align(table)
    numbers = {position: columns[position].encode(series) for position, series in cells.items()}
    missing = {p: _missing(columns[p], cells[p], numbers[p]) for p in cells}
    _share_between_twins(fitted, numbers)
    fills = []
    for position, density, posteriors in _columns_with_gaps(fitted, numbers, missing):
        guesses = numbers[position][missing[position]]
        unknown = np.isnan(guesses)
        guesses[unknown] = _best_guesses(columns[position], density, posteriors[unknown])
        fills.append(Fill(columns[position], cells[position], np.flatnonzero(missing[position]), guesses))
    return filled(table, fills)


def _missing(column: Column, series: pd.Series, numbers: Floats) -> Flags:
    """An unseen level is encoded like a missing cell, but is not one."""
    unknown = np.isnan(numbers)
    return Labels.of(series).codes < 0 if column.levels and unknown.any() else unknown


def _share_between_twins(fitted: Fitted, numbers: dict[int, Floats]) -> None:
    outward = list(twins_of(fitted))
    for twins in [*(pair.reversed() for pair in outward), *outward]:
        source, target = numbers[twins.source], numbers[twins.target]
        if (rows := np.isnan(target) & ~np.isnan(source)).any():
            numbers[twins.target] = target.copy()  # it may be a view of the user's table
            numbers[twins.target][rows] = twins.translate(source[rows])


def _columns_with_gaps(
    fitted: Fitted, numbers: dict[int, Floats], missing: dict[int, Flags]
) -> Iterator[tuple[int, Density, Floats]]:
    """Each one's position and density, and the posteriors of the rows that lack it."""
    for block in fitted.blocks + fitted.trends:
        rows = np.logical_or.reduce([missing[position] for position in block.positions])
        if rows.any():
            posteriors = component_posteriors(block, {p: numbers[p][rows] for p in block.positions})
            for position, density in zip(block.positions, block.densities, strict=True):
                if missing[position].any():
                    yield position, density, posteriors[missing[position][rows]]
    for position, density in fitted.marginals.items():
        if count := np.count_nonzero(missing[position]):
            yield position, density, np.ones((count, 1))


def _best_guesses(column: Column, density: Density, posteriors: Floats) -> Floats:
    """The likeliest level, or else the median: a long tail would drag the mean away from most rows."""
    if column.kind != "categorical":
        return Quantiles(density).values(np.full(len(posteriors), 0.5), posteriors)
    chances = posteriors @ density.probabilities
    chances[:, -1] /= max(len(column.pooled), 1)  # only one member of a pooled level can be right
    return density.cells.centres[chances.argmax(axis=1)]

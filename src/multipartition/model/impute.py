"""The best guess at each missing cell, given the rest of its row."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._types import Flags, Floats
from ..table.frames import collected, is_dask, is_lazy_polars
from ..table.schema import Column
from .filling import Fill, filled
from .latent import Beliefs
from .quantiles import Quantiles
from .repeats import twins_of
from .result import Density, Fitted

_ROWS_AT_ONCE = 20_000


def impute(fitted: Fitted, table: Any) -> Any:
    if is_dask(table):
        from ..engine.partitions import by_partition

        return by_partition(table, partial(impute, fitted))
    if is_lazy_polars(table):
        return impute(fitted, table.collect()).lazy()
    table = collected(table)
    columns, cells = fitted.schema.columns, fitted.schema.align(table)
    numbers = {position: columns[position].encode(series) for position, series in cells.items()}
    missing = {p: columns[p].gaps(cells[p], numbers[p]) for p in cells}
    _share_between_twins(fitted, numbers)
    fills = []
    for position, guesses in _columns_with_gaps(fitted, numbers, missing):
        known = numbers[position][missing[position]]
        guesses = np.where(np.isnan(known), guesses, known)
        fills.append(Fill(columns[position], cells[position], np.flatnonzero(missing[position]), guesses))
    return filled(table, [Fill(*fill) for fill in fitted.schema.input_fills(table, fills)])


def _share_between_twins(fitted: Fitted, numbers: dict[int, Floats]) -> None:
    outward = list(twins_of(fitted))
    for twins in [*(pair.reversed() for pair in outward), *outward]:
        source, target = numbers[twins.source], numbers[twins.target]
        if (rows := np.isnan(target) & ~np.isnan(source)).any():
            numbers[twins.target] = target.copy()  # it may be a view of the user's table
            numbers[twins.target][rows] = twins.translate(source[rows])


def _columns_with_gaps(
    fitted: Fitted, numbers: dict[int, Floats], missing: dict[int, Flags]
) -> Iterator[tuple[int, Floats]]:
    """Each one's position, and a guess for each row that lacks it."""
    columns = fitted.schema.columns
    for block in fitted.blocks + fitted.trends:
        rows = np.flatnonzero(np.logical_or.reduce([missing[position] for position in block.positions]))
        guesses: dict[int, list[Floats]] = {}
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            beliefs = Beliefs(block, {position: numbers[position][part] for position in block.positions})
            for position, density in zip(block.positions, block.densities, strict=True):
                if len(lacking := np.flatnonzero(missing[position][part])):
                    known = beliefs.posteriors[lacking], beliefs.latent(position, lacking)
                    guesses.setdefault(position, []).append(_best_guesses(columns[position], density, *known))
        yield from ((position, np.concatenate(parts)) for position, parts in guesses.items())
    for position, density in fitted.marginals.items():
        if count := np.count_nonzero(missing[position]):
            yield position, _best_guesses(columns[position], density, np.ones((count, 1)), None)


def _best_guesses(
    column: Column, density: Density, posteriors: Floats, latent: tuple[Floats, Floats] | None
) -> Floats:
    """The likeliest level, or else the median: a long tail would drag the mean away from most rows."""
    if column.kind != "categorical" or latent is not None:  # of two levels, the median is the likelier
        return Quantiles(density).values(np.full(len(posteriors), 0.5), posteriors, latent)
    chances = posteriors @ density.probabilities
    chances[:, -1] /= max(len(column.pooled), 1)  # only one member of a pooled level can be right
    return density.cells.centres[chances.argmax(axis=1)]

"""The fine grid on which one column's kernel densities are computed."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats, Integers
from ..table.binning import Distinct, median_of
from ..table.cells import Cells
from ..table.scales import Scale, scale_of
from .bandwidth import silverman

_MAX_SLOTS = 12_000
_REACH = 6  # bandwidths beyond which a kernel is nil


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells tied to evenly spaced slots. A long empty stretch is one slot, so an outlier costs little."""

    cells: Cells
    slots: Integers  # (n_cells,) each cell's slot; -1 for a single value, which is not smoothed
    parts: Floats  # (n_cells,) the part of its slot that a cell covers
    reach: int  # slots that a kernel can span
    bandwidth: float  # in slots, for the column as a whole
    least_bandwidth: float = 1.0
    step: float = 1.0  # a slot's width, on the column's scale

    @classmethod
    def discrete(cls, cells: Cells) -> "Grid":
        return cls(cells, np.full(cells.count, -1), np.ones(cells.count), 0, 1.0)


def automatic_grid(column: Distinct, resolution: int) -> Grid:
    """A grid of `resolution` slots a bandwidth, on a scale that suits the column. Spikes stay spikes."""
    frequent = column.frequent()
    rest = column.without(frequent) if frequent.any() else column
    if len(rest.values) < 3:
        return Grid.discrete(Cells.of_values(column.values))
    scale = scale_of(rest)
    scaled = scale.forward(rest.values)
    mean = scaled @ rest.masses / rest.total
    deviation = np.sqrt((scaled - mean) ** 2 @ rest.masses / rest.total)
    lower, upper = scaled[rest.quantile_index(np.array([0.25, 0.75]))]
    # A kernel narrower than the rounding would show each rounded value as a peak.
    spacings = scaled[1:] - scaled[:-1]
    least = 0.6 * np.partition(spacings, len(spacings) // 3)[len(spacings) // 3]
    bandwidth = max(float(silverman(deviation, upper - lower, rest.total)), least)
    return _grid(column.values, column.values[frequent], scale, bandwidth, least, 1.5 * bandwidth, resolution)


def fixed_grid(column: Distinct, narrowest: float, widest: float, resolution: int) -> Grid:
    """A grid in the column's own units, for bandwidths that the user gave."""
    scale = Scale(float(column.values[len(column.values) // 2]), 1.0, linear=True)
    return _grid(column.values, np.empty(0), scale, narrowest, 0.0, widest, resolution)


def _grid(
    values: Floats,
    spikes: Floats,
    scale: Scale,
    bandwidth: float,
    least: float,
    widest: float,
    resolution: int,
) -> Grid:
    scaled, step = scale.forward(values), bandwidth / resolution
    while True:
        reach = int(np.ceil(_REACH * widest / step))
        occupied = np.floor((scaled - scaled[0]) / step + 0.5)
        breaks = np.flatnonzero(occupied[1:] - occupied[:-1] > 2 * reach + 2)
        starts = np.concatenate([occupied[:1], occupied[breaks + 1] - reach])
        lengths = np.concatenate([occupied[breaks] + reach, occupied[-1:]]) + 2 - starts
        if lengths.sum() <= _MAX_SLOTS or reach == 1:
            break
        step *= 1.5
    bounds = np.concatenate(
        [start + np.arange(length) for start, length in zip(starts, lengths, strict=True)]
    )
    if len(bounds) > 4 * _MAX_SLOTS:
        raise ValueError(
            "The bandwidth is too small for the spread of the values: nearly every one stands alone."
        )
    slot_edges = edges = scale.inverse(scaled[0] + (bounds - 0.5) * step)
    if len(spikes):
        edges = np.unique(np.concatenate([slot_edges, spikes, np.nextafter(spikes, -np.inf)]))
    slots = np.append(np.searchsorted(slot_edges, edges), len(slot_edges))
    widths = np.concatenate([[0.0], edges[1:] - edges[:-1], [0.0]])
    centres = np.concatenate([edges[:1], edges[1:] - widths[1:-1] / 2, edges[-1:]])
    parts = np.ones(len(slots))
    if len(spikes):
        at = np.searchsorted(edges, spikes)
        parts[1:-1] = widths[1:-1] / np.maximum(np.bincount(slots, widths)[slots[1:-1]], 1e-300)
        slots[at], widths[at], centres[at], parts[at] = -1, 0.0, spikes, 1.0
    tail = float(max(min(widths[1], widths[-2]), median_of(widths[1:-1])) * bandwidth / step) or bandwidth
    return Grid(
        Cells(edges, centres, widths, tail),
        slots,
        parts,
        reach,
        bandwidth / step,
        max(1.0, least / step),
        step,
    )

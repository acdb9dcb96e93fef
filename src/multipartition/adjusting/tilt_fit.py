"""The tilts of discrete columns, given each row's chances of the components."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._types import Floats
from ..table.binning import Distinct, fine_bins
from ..table.cells import Cells
from ..table.column import Column
from .effects import Tilt
from .known import Design

_MOST_VALUES, _BANDS = 12, 6
_MOST_ROWS, _SPIKE_ROWS, _SPIKE_TIMES = 0.3, 0.08, 3  # shares of the rows at one value
_PRIOR_ROWS = 0.5, 50.0  # the least and the most, in each band of each group


def no_tilt(column: Column, distinct: Distinct, n_terms: int) -> Tilt | None:
    """None for a column that can be moved. A value that many rows share, such as 0, must stay where it is."""
    masses = np.pad(distinct.masses, 1)
    top, rows = int(masses.argmax()), distinct.total / distinct.mean_weight
    share, is_peak = (
        masses[top] / distinct.total,
        masses[top] > _SPIKE_TIMES * masses[[top - 1, top + 1]].max(),
    )
    if column.levels:
        bands = Cells.of_values(np.arange(len(column.levels), dtype=float))
    elif len(distinct.values) <= min(_MOST_VALUES, max(rows / 3, 2)):
        bands = Cells.of_values(distinct.values)
    elif share >= _MOST_ROWS or (share >= _SPIKE_ROWS and is_peak):
        cells = fine_bins(distinct, _BANDS).cells
        firsts = np.searchsorted(distinct.values, np.append(-np.inf, cells.edges), "right")
        bands = Cells(cells.edges, distinct.values[firsts], np.zeros(cells.count))
    else:
        return None
    return Tilt(bands, np.zeros((n_terms, bands.count)))


class TiltFitter:
    """Iterative scaling of all columns at once. How much the groups differ sets their shrinkage."""

    def __init__(
        self, tilts: Mapping[int, Tilt], numbers: Mapping[int, Floats], design: Design, weights: Floats
    ) -> None:
        from scipy.sparse import csr_array

        strata, self._strata = design.strata
        self._positions, self._width = list(tilts), max(tilt.bands.count for tilt in tilts.values())
        self._counts = [tilt.bands.count for tilt in tilts.values()]
        codes = np.array([tilt.bands.locate(numbers[p]) for p, tilt in tilts.items()])
        columns, rows = np.nonzero(codes < np.array(self._counts)[:, None])
        size, n_strata, codes = len(tilts), int(strata.max()) + 1, codes[columns, rows]
        self._by_band, self._by_stratum = (
            csr_array((weights[rows], (columns * count + places, rows)), (size * count, len(weights)))
            for count, places in ((self._width, codes), (n_strata, strata[rows]))
        )
        places = (strata[rows] * size + columns) * self._width + codes
        self._observed = np.bincount(places, weights[rows], n_strata * size * self._width).reshape(
            n_strata, -1
        )

    def improved(
        self,
        tilts: Mapping[int, Tilt],
        posteriors: Floats,
        n_steps: int,
        anchors: Mapping[int, Floats] | None = None,
        anchor_rows: float = 1.0,
    ) -> tuple[dict[int, Tilt], dict[int, Floats]]:
        """The tilts, and each column's (components, bands) shares in an average row, leaning on `anchors`."""
        size, n_strata = len(self._positions), len(self._observed)
        logs = np.hstack([self._padded(tilts[p].log_factors) for p in self._positions])
        counts = (self._by_band @ posteriors).reshape(size, self._width, -1).transpose(0, 2, 1)
        sizes = (self._by_stratum @ posteriors).reshape(size, n_strata, -1)
        overall = _normalised(counts.sum(axis=1, keepdims=True) + 1e-9)
        anchor = np.array([self._padded(anchors[p]) for p in self._positions]) if anchors else overall
        shares = _normalised(counts + anchor_rows * anchor + 1e-12)

        def scaled() -> tuple[Floats, Floats]:
            factors = np.exp(self._strata.terms @ logs).reshape(n_strata, size, -1).transpose(1, 0, 2)
            return factors, sizes / (factors @ shares.transpose(0, 2, 1))

        for _ in range(n_steps):
            for _ in range(2):
                factors, rates = scaled()
                exposures = rates.transpose(0, 2, 1) @ factors + anchor_rows
                shares = _normalised((counts + anchor_rows * anchor + 1e-12) / exposures)
            for span, terms in self._strata.parts:
                factors, rates = scaled()
                expected = terms @ (factors * (rates @ shares)).transpose(1, 0, 2).reshape(n_strata, -1)
                observed, own = terms @ self._observed, np.exp(logs[span])
                prior = self._prior_rows(observed, expected / own, overall)
                logs[span] += np.log((observed + prior) / (expected + prior * own))
        centred = self._strata.centred(logs)
        shares = shares * np.exp(self._strata.mean(logs)).reshape(size, 1, -1)
        by_column = zip(self._positions, self._counts, np.hsplit(centred, size), shares, strict=True)
        found = {p: (own[:, :count].copy(), base[:, :count]) for p, count, own, base in by_column}
        return (
            {p: replace(tilts[p], log_factors=own) for p, (own, _) in found.items()},
            {p: _normalised(base) for p, (_, base) in found.items()},
        )

    def _prior_rows(self, observed: Floats, untilted: Floats, overall: Floats) -> Floats:
        """The shape of a gamma law for the factors, from how far the counts stray beyond chance."""
        observed, untilted = (each.reshape(len(each), -1, self._width) for each in (observed, untilted))
        untilted = _normalised(untilted + 1e-12) * observed.sum(axis=2, keepdims=True)
        excess = (observed - untilted) ** 2 / (untilted + 1) - (1 - overall[:, 0]) * untilted / (untilted + 1)
        shapes = untilted.sum(axis=(0, 2)) / np.maximum(excess.sum(axis=(0, 2)), 1e-9)
        return np.repeat(shapes.clip(*_PRIOR_ROWS), self._width)

    def _padded(self, by_band: Floats) -> Floats:
        found = np.zeros((len(by_band), self._width))
        found[:, : by_band.shape[1]] = by_band
        return found


def _normalised(masses: Floats) -> Floats:
    return masses / masses.sum(axis=-1, keepdims=True)

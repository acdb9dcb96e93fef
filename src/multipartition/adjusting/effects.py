"""What the known columns do to each other column. With no term, as for an average row, they do nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Floats, Integers
from ..table.cells import Cells
from .known import Design, Known


@dataclass(frozen=True, eq=False)
class Move:
    """A measured column is shifted, and stretched about its centre."""

    shifts: Floats  # (terms,)
    log_stretches: Floats  # (terms,)
    centre: float
    low: float  # of the values seen
    high: float
    rounding: float  # the step between two values

    def levelled(self, numbers: Floats, design: Design) -> Floats:
        """As they would be in an average row. The rows are the last axis."""
        offsets = numbers - self.centre - design.terms @ self.shifts
        return self.centre + offsets * np.exp(-(design.terms @ self.log_stretches))

    def restored(self, levelled: Floats, design: Design) -> Floats:
        offsets = (levelled - self.centre) * np.exp(design.terms @ self.log_stretches)
        found = self.centre + offsets + design.terms @ self.shifts
        digits = int(np.clip(6 - np.log10(self.high - self.low), 0, 22))  # the rest would be noise
        return (found.round(digits) if digits < 22 else found).clip(self.low, self.high)


@dataclass(frozen=True, eq=False)
class Tilt:
    """The odds of each band of a discrete column's values are multiplied, alike in every component."""

    bands: Cells  # each centre is one of the column's values
    log_factors: Floats  # (terms, bands)

    def factors(self, strata: Design) -> Floats:
        return np.exp(strata.terms @ self.log_factors)


@dataclass(frozen=True, eq=False)
class Adjustment:
    known: tuple[Known, ...]
    moves: dict[int, Move]  # by schema position
    tilts: dict[int, Tilt]

    @property
    def positions(self) -> list[int]:
        return [each.position for each in self.known]

    def design(self, numbers: Mapping[int, Floats]) -> Design:
        return Design(self.known, numbers)


class Tilted:
    """A column's distribution in each component, (components, cells), under the factors of each stratum."""

    def __init__(self, probabilities: Floats, cells: Cells, tilt: Tilt, strata: Design) -> None:
        bands, self.n_cells = tilt.bands.locate(cells.centres), cells.count
        self._bands, self._factors = np.append(bands, bands[-1]), tilt.factors(strata)
        none = np.zeros((1, len(probabilities)))
        self._masses = np.concatenate([probabilities.T, none])
        self._running = np.concatenate([none, probabilities.T]).cumsum(axis=0)
        self._starts = self._running[np.searchsorted(bands, np.arange(tilt.bands.count + 1))]
        self._before = np.zeros((len(self._factors), *self._starts.shape))
        self._before[:, 1:] = (self._factors[:, :, None] * (self._starts[1:] - self._starts[:-1])).cumsum(
            axis=1
        )

    def mass(self, strata: Integers, cells: Integers) -> Floats:
        """(rows, components): the probability of one cell for each row; 0 for the missing code."""
        return (
            self._masses[cells] * self._factors[strata, self._bands[cells], None] / self._before[strata, -1]
        )

    def below(self, strata: Integers, cells: Integers) -> Floats:
        """The same for all the cells before it."""
        bands = self._bands[cells]
        inside = (self._running[cells] - self._starts[bands]) * self._factors[strata, bands, None]
        return ((self._before[strata, bands] + inside) / self._before[strata, -1]).clip(0, 1)


def band_masses(probabilities: Floats, cells: Cells, bands: Cells) -> Floats:
    """(components, bands), from (components, cells)."""
    return probabilities @ np.eye(bands.count)[bands.locate(cells.centres)]

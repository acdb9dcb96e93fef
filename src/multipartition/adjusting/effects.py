"""What the known columns do to each other column. With no term, as for an average row, they do nothing."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._types import Flags, Floats, Integers
from ..table.cells import Cells
from ..table.scales import Scale
from .known import Design, Known

_FARTHEST = 300.0  # on a log scale, beyond which numbers would overflow
_LEAST_AMOUNT = 0.01  # of the scale's width
OWN_UNITS = Scale(0.0, 1.0, linear=True)


@dataclass(frozen=True, eq=False)
class Move:
    """A measured column is shifted, and stretched about its centre. On a log scale, a shift multiplies."""

    shifts: Floats  # (terms,)
    log_stretches: Floats  # (terms,)
    log_noises: Floats  # (terms,) a further stretch, of a cell's distance from its component's mean
    centre: float  # on the scale, as the shifts are
    low: float  # of the values seen
    high: float
    rounding: float  # the step between two values
    scale: Scale = OWN_UNITS
    keeps_zero: bool = False  # whether 0 means "none", so that it stays and only positive amounts move

    def scaled(self, numbers: Floats) -> Floats:
        """Put the cells on the scale, leaving blank those that do not move."""
        return np.where(self._stays(numbers), np.nan, self.scale.forward(numbers))

    def unrounded(self, numbers: Floats, rng: np.random.Generator) -> Floats:
        """Spread the cells over their rounding, or each group's own values would give it away once moved."""
        steps = np.minimum(self.rounding, np.abs(numbers)) if self.keeps_zero else self.rounding
        return numbers + steps * (rng.random(len(numbers)) - 0.5)

    def levelled(self, numbers: Floats, design: Design, means: Floats | None = None) -> Floats:
        """Return the cells as they would be in an average row. The rows are the last axis.

        Given the `means` of the rows' components, on the scale, their noise becomes average too.
        """
        offsets = self.scale.forward(numbers) - self.centre - design.terms @ self.shifts
        found = self.centre + offsets * np.exp(-(design.terms @ self.log_stretches))
        if means is not None:
            found = means + (found - means) * np.exp(-(design.terms @ self.log_noises))
        return self._unscaled(found, numbers)

    def restored(self, levelled: Floats, design: Design) -> Floats:
        """Undo `levelled`, within the range that was seen."""
        offsets = (self.scale.forward(levelled) - self.centre) * np.exp(design.terms @ self.log_stretches)
        found = self._unscaled(self.centre + offsets + design.terms @ self.shifts, levelled)
        span = self.high - self.low if self.scale.linear else self.scale.width
        digits = int(np.clip(6 - np.log10(span), 0, 22))  # the rest would be noise
        return (found.round(digits) if digits < 22 else found).clip(self.low, self.high)

    def log_slopes(self, numbers: Floats, design: Design) -> Floats:
        """Return the log-derivative of `levelled`, which a density needs; 0 where a cell does not move."""
        found = -(design.terms @ self.log_stretches)
        if not self.scale.linear:
            centre, width = self.scale.centre, self.scale.width
            after, before = (np.hypot(x - centre, width) for x in (self.levelled(numbers, design), numbers))
            found = found + np.log(after) - np.log(before)
        return np.where(np.isnan(numbers) | self._stays(numbers), 0.0, found)

    def _stays(self, numbers: Floats) -> Flags:
        return (numbers <= 0) & self.keeps_zero

    def _unscaled(self, scaled: Floats, before: Floats) -> Floats:
        found = self.scale.inverse(scaled if self.scale.linear else scaled.clip(-_FARTHEST, _FARTHEST))
        if not self.keeps_zero:
            return found
        return np.where(self._stays(before), before, np.maximum(found, _LEAST_AMOUNT * self.scale.width))


@dataclass(frozen=True, eq=False)
class Tilt:
    """The odds of each band of a discrete column's values are multiplied, alike in every component."""

    bands: Cells  # each centre is one of the column's values
    log_factors: Floats  # (terms, bands)

    def factors(self, strata: Design) -> Floats:
        return np.exp(strata.terms @ self.log_factors)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All the effects. An amount with many zeros has a move for its size and a tilt for being zero."""

    known: tuple[Known, ...]
    moves: dict[int, Move]  # by schema position
    tilts: dict[int, Tilt]

    @property
    def positions(self) -> list[int]:
        return [each.position for each in self.known]

    def design(self, numbers: Mapping[int, Floats]) -> Design:
        return Design(self.known, numbers)

    def of_columns(self, positions: Collection[int]) -> "Adjustment":
        """Keep only the effects on these columns."""
        moves = {p: self.moves[p] for p in positions if p in self.moves}
        return replace(self, moves=moves, tilts={p: self.tilts[p] for p in positions if p in self.tilts})

    def updated(self, other: "Adjustment") -> "Adjustment":
        return replace(self, moves=self.moves | other.moves, tilts=self.tilts | other.tilts)

    def placed(self, numbers: Mapping[int, Floats]) -> Flags:
        """Tell which rows can be levelled, as they have a value in every known column that matters."""
        found = np.ones(len(numbers[self.known[0].position]), bool)
        for each in self.known:
            found &= (each.steps(numbers[each.position]) >= 0) | (not each.matters)
        return found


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

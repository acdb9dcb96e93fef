"""Between the table's own values and those of an average row, in a model with `adjust_for`."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from .._types import Floats, Integers
from ..adjusting.effects import Move, Tilt, Tilted, band_masses
from ..adjusting.known import Design
from ..adjusting.levelling import moved_cells, tilted_cells
from .quantiles import Quantiles
from .result import BlockModel, Density, Fitted
from .scoring import Numbers, component_posteriors, length_of

Latent = tuple[Floats, Floats] | None


def quantiles_of(block: BlockModel, position: int, design: Design | None) -> Quantiles:
    """For the rows of `design`, in their own units."""
    density, effects = block.densities[block.positions.index(position)], block.adjustment
    if effects and design and position in effects.moves:
        return _MovedQuantiles(density, effects.moves[position], design)
    if effects and design and position in effects.tilts:
        return _TiltedQuantiles(density, effects.tilts[position], design)
    return Quantiles(density)


class _MovedQuantiles(Quantiles):
    def __init__(self, density: Density, move: Move, design: Design) -> None:
        super().__init__(density)
        self._move, self._design = move, design

    def values(self, shares: Floats, weights: Floats, latent: Latent = None) -> Floats:
        return self._move.restored(super().values(shares, weights, latent), self._design)

    def chances_at(self, values: Floats, weights: Floats, latent: Latent) -> Floats:
        cells = self._cells.locate(self._move.levelled(values[:, None], self._design).T)
        heights = self.masses(weights, latent) / np.where(self._widths > 0, self._widths, np.inf)
        return (np.take_along_axis(heights, cells, axis=1) + 1e-300) * np.gradient(values)

    @property
    def middles(self) -> Floats:
        return np.linspace(self._move.low, self._move.high, self._cells.count)


class _TiltedQuantiles(Quantiles):
    def __init__(self, density: Density, tilt: Tilt, design: Design) -> None:
        super().__init__(density)
        self._strata, combinations = design.strata
        self._tilted = Tilted(np.diff(self._below, axis=0).T, density.cells, tilt, combinations)

    def below(self, cells: Integers, weights: Floats, latent: Latent = None) -> Floats:
        shares = self._tilted.below(self._strata, cells)
        return ((shares if latent is None else ndtr((ndtri(shares) - latent[0]) / latent[1])) * weights).sum(
            axis=1
        )

    def chances(self, weights: Floats) -> Floats:
        return self.masses(weights)


def levelled_view(fitted: Fitted, numbers: Numbers) -> tuple[Fitted, Numbers]:
    """The rows as if each were average in the known columns, and themes that adjust them no further."""
    if not (effects := fitted.adjustment):
        return fitted, numbers
    rng, design, columns = np.random.default_rng(0), effects.design(numbers), fitted.schema.columns
    found = dict(numbers) | moved_cells(effects.moves, numbers, design, rng)
    groups = [(dict(zip(t.positions, t.densities, strict=True)), t) for t in fitted.themes]
    for densities, theme in [*groups, (fitted.marginals, None)]:
        if tilts := {p: effects.tilts[p] for p in densities if p in effects.tilts}:
            posteriors = component_posteriors(theme, numbers) if theme else np.ones((length_of(numbers), 1))
            shares = {
                p: band_masses(densities[p].probabilities, densities[p].cells, tilts[p].bands) for p in tilts
            }
            found |= tilted_cells(tilts, shares, posteriors, columns, numbers, design, rng)
    blocks, trends = (
        tuple(t.under(fitted.schema, None) for t in each) for each in (fitted.blocks, fitted.trends)
    )
    return replace(fitted, blocks=blocks, trends=trends), found

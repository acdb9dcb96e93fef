"""The effects of the known columns before any search, and the levelled table for it."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._types import Floats
from ..table.binning import Distinct
from ..table.column import Column
from .effects import Adjustment, Move, Tilt
from .known import Design, Known
from .levelling import moved_cells, tilted_cells
from .move_fit import MoveFitter, no_move
from .pilot import pilot_mixtures
from .tilt_fit import TiltFitter, no_tilt

_TILT_STEPS = 10
_FAR = 4.0  # deviations


def first_estimate(
    known: tuple[Known, ...],
    positions: Sequence[int],
    columns: Sequence[Column],
    numbers: Mapping[int, Floats],
    weights: Floats,
    rng: np.random.Generator,
) -> tuple[Adjustment, dict[int, Floats]]:
    """First as if each group held the same clusters, then inside those of the pilot mixtures."""
    design = Design(known, numbers)
    moves: dict[int, Move] = {}
    tilts: dict[int, Tilt] = {}
    for p in positions:
        distinct = Distinct.of(numbers[p], weights)
        if tilt := no_tilt(columns[p], distinct, design.n_terms):
            tilts[p] = tilt
        else:
            moves[p] = no_move(distinct, design.n_terms)
    if moves:
        moves = MoveFitter(moves, numbers, design, weights).improved(moves, np.ones((len(weights), 1)))
    cells = moved_cells(moves, numbers, design, rng)
    scored = [
        *cells.items(),
        *((p, each) for p in tilts for each in _steps(tilts[p], numbers[p], columns[p])),
    ]
    owners = np.array([p for p, _ in scored])
    scores = _standardised(np.column_stack([each for _, each in scored]), weights)
    grains = np.array([_grain(tilts.get(p), columns[p]) for p in owners.tolist()])

    for posteriors, members in pilot_mixtures(scores, owners, grains, design, weights, rng):
        if (some := {p: moves[p] for p in members if p in moves}) and posteriors.shape[1] > 1:
            moves |= MoveFitter(some, numbers, design, weights).improved(some, posteriors)
            cells |= moved_cells({p: moves[p] for p in some}, numbers, design, rng)
        if others := {p: tilts[p] for p in members if p in tilts}:
            others, shares = TiltFitter(others, numbers, design, weights).improved(
                others, posteriors, _TILT_STEPS
            )
            cells |= tilted_cells(others, shares, posteriors, columns, numbers, design, rng)
            tilts |= others
    return Adjustment(known, moves, tilts), cells


def _grain(tilt: Tilt | None, column: Column) -> float:
    """Without it, a pilot would take the values of a discrete column for clusters."""
    return 1e-3 if tilt is None else 0.6 if column.kind == "categorical" or tilt.bands.count == 2 else 0.3


def _steps(tilt: Tilt, cells: Floats, column: Column) -> Floats:
    """(any, rows): the number of each row's band or, for several labels, whether it has each."""
    codes, count = tilt.bands.locate(cells), tilt.bands.count
    is_nominal = column.kind == "categorical" and count > 2
    return np.where(codes < count, codes == np.arange(count)[:, None] if is_nominal else codes[None], np.nan)


def _standardised(cells: Floats, weights: Floats) -> Floats:
    """Twice, the second time without the pull of outliers."""
    for _ in range(2):
        seen = ~np.isnan(cells)
        totals = weights @ seen + 1e-300
        offsets = np.where(seen, cells - weights @ np.nan_to_num(cells) / totals, 0)
        offsets /= np.abs(offsets).max(axis=0) + 1e-300
        cells = np.where(
            seen, (offsets / np.sqrt(weights @ offsets**2 / totals + 1e-300)).clip(-_FAR, _FAR), np.nan
        )
    return cells

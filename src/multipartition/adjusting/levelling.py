"""The table as it would be if every row were average in the known columns.

For a discrete column, or a rounded one, that takes a random draw. So the search and the descriptions see
such a table, while labels, scores, fills and draws are worked out exactly from the cells as they are.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from .._types import Floats, Integers
from ..table.column import Column
from .effects import Move, Tilt
from .known import Design


def moved_cells(
    moves: Mapping[int, Move], numbers: Mapping[int, Floats], design: Design, rng: np.random.Generator
) -> dict[int, Floats]:
    """Spread over their rounding first, or each group's own values would give it away."""
    return {
        p: move.levelled(numbers[p] + move.rounding * (rng.random(len(numbers[p])) - 0.5), design)
        for p, move in moves.items()
    }


def tilted_cells(
    tilts: Mapping[int, Tilt],
    shares: Mapping[int, Floats],
    posteriors: Floats,
    columns: Sequence[Column],
    numbers: Mapping[int, Floats],
    design: Design,
    rng: np.random.Generator,
) -> dict[int, Floats]:
    """`shares` is (components, bands) in an average row. As few cells change, by as little, as can."""
    components = _drawn(posteriors, rng.random(len(posteriors)))
    found = {}
    for p, tilt in tilts.items():
        rows = np.flatnonzero(~np.isnan(numbers[p]))
        cells, strata = numbers[p][rows], design.strata[0][rows]
        wanted = shares[p][components[rows]] + 1e-12
        given = wanted * tilt.factors(design.strata[1])[strata]
        given /= given.sum(axis=1, keepdims=True)
        found[p] = numbers[p].copy()
        carried = _relabelled if columns[p].kind == "categorical" else _requantiled
        found[p][rows] = carried(cells, tilt, given, wanted, rng)
    return found


def _relabelled(cells: Floats, tilt: Tilt, given: Floats, wanted: Floats, rng: np.random.Generator) -> Floats:
    """A label that is too common in its group may become one that is too rare."""
    own = np.arange(len(cells)), tilt.bands.locate(cells)
    others = _drawn(np.maximum(wanted - given, 1e-300), rng.random(len(cells)))
    return np.where(rng.random(len(cells)) * given[own] <= wanted[own], cells, tilt.bands.centres[others])


def _requantiled(
    cells: Floats, tilt: Tilt, given: Floats, wanted: Floats, rng: np.random.Generator
) -> Floats:
    """Each cell keeps its rank in its group, with ties broken at random."""
    shuffled = rng.permutation(len(cells))
    order, rows, bands = (
        shuffled[np.argsort(cells[shuffled], kind="stable")],
        np.arange(len(cells)),
        tilt.bands.locate(cells),
    )
    counts, ranks = np.bincount(bands, minlength=tilt.bands.count), np.empty(len(cells))
    ranks[order], starts = rows + rng.random(len(cells)), np.cumsum(counts) - counts
    share = given.cumsum(axis=1)[rows, bands] - given[rows, bands] * (
        1 - (ranks - starts[bands]) / counts[bands]
    )
    bands = _drawn(wanted, share)
    within = 1 - (wanted.cumsum(axis=1)[rows, bands] - share) / wanted[rows, bands]
    places = starts[bands] + (within.clip(0, 1 - 1e-9) * counts[bands]).astype(np.intp)
    return np.where(
        counts[bands] > 0, cells[order][places.clip(0, len(cells) - 1)], tilt.bands.centres[bands]
    )


def _drawn(masses: Floats, shares: Floats) -> Integers:
    running = masses.cumsum(axis=1)
    return (running[:, :-1] < shares[:, None] * running[:, -1:]).sum(axis=1)

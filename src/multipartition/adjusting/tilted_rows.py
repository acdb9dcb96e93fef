"""Tilted columns as the engine sees them: each pair of a stratum and a cell gets a code of its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._types import Floats, Integers, Singles
from ..engine.copula import Copula, Traits
from ..engine.rows import LocalRows, Lookup, aligned_zeros
from .effects import Tilted

_MOST_CODES = 2**16


def tilted_rows(
    rows: LocalRows, lookup: Lookup, tilted: Mapping[int, Tilted], strata: Integers
) -> tuple[LocalRows, Lookup]:
    """`tilted` is keyed by the columns of `rows`."""
    codes, size, width = rows.codes.copy(), lookup.n_components, rows.n_levels
    pairs = {}
    for k in tilted:
        pairs[k], codes[:, k] = _numbered(strata * width + codes[:, k])
    if (n_levels := max(width, *map(len, pairs.values()))) > _MOST_CODES:
        raise ValueError("The columns in adjust_for have too many combinations; take fewer rows at a time.")

    table, copula = aligned_zeros((len(lookup.table), n_levels, lookup.table.shape[2])), lookup.copula
    table[:, :width] = lookup.table
    if copula:
        copula = Copula(
            copula.traits, np.pad(copula.intervals, ((0, 0), (0, 0), (0, n_levels - width), (0, 0)))
        )
    for k, column in tilted.items():
        stratum, cells = np.divmod(pairs[k], width)
        is_missing = cells >= column.n_cells
        cells = np.minimum(cells, column.n_cells)
        masses = np.maximum(column.mass(stratum, cells), 1e-300) * ~is_missing[:, None]
        table[k, : len(cells), :size] = np.log(masses + is_missing[:, None])
        for place in np.flatnonzero(copula.traits.places == k) if copula else ():
            assert copula
            copula.intervals[:, place, : len(cells)] = _intervals(column.below(stratum, cells), masses)
    return replace(rows, codes=codes, n_levels=n_levels), lookup._replace(table=table, copula=copula)


def _numbered(pairs: Integers) -> tuple[Integers, Integers]:
    """The pairs that get a code, and each row's code."""
    count = int(pairs.max(initial=0)) + 1
    return (
        (np.arange(count), pairs)
        if count <= min(len(pairs), 1_000)
        else np.unique(pairs, return_inverse=True)
    )


def _intervals(below: Floats, masses: Floats) -> Singles:
    """(components, pairs, 3): each cell is the middle one of a column of three."""
    thirds = np.stack([below, masses, np.maximum(1 - below - masses, 0)], axis=1)
    return Copula.of(Traits(np.arange(len(thirds)), np.empty(0)), thirds).intervals[:, :, 1]

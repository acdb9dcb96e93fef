"""The effects of the known columns before any search, estimated inside the pilot's components."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._types import Floats
from ..adjusting.effects import Adjustment, Move
from ..adjusting.known import Design
from ..adjusting.levelling import Background, levelled_table
from ..adjusting.move_fit import MoveEstimate, MoveFitter
from ..adjusting.tilt_fit import TiltEstimate, TiltFitter
from ..table.column import Column
from .pilot import Features, pilot_mixtures

_TILT_STEPS, _SCALING_STEPS, _PRIOR_ROWS = 10, 3, 2.0
_FAR = 4.0  # deviations
# Without a least variance, a pilot would take the values of a discrete column for clusters.
_GRAIN_OF_MEASURES, _GRAIN_OF_STEPS, _GRAIN_OF_LABELS = 1e-3, 0.3, 0.6


def first_estimate(
    effects: Adjustment, columns: Sequence[Column], numbers: Mapping[int, Floats], weights: Floats
) -> tuple[Adjustment, dict[int, Floats]]:
    """Estimate the `effects`, which start at nothing, and return them with the table that they level."""
    if not (effects.moves or effects.tilts):
        return effects, dict(numbers)
    owners, values, grains = zip(*_features(effects, columns, numbers, weights), strict=True)
    counts = {p for p in set(owners) if _is_count(columns[p], numbers[p], effects.moves.get(p))}
    features = Features(
        _standardised(np.column_stack(values), weights),
        np.array(owners),
        np.array(grains),
        measured=np.equal(grains, _GRAIN_OF_MEASURES),
        counted=np.isin(owners, list(counts)),
    )
    mixtures = pilot_mixtures(features, effects.design(numbers), weights)
    return estimated_inside(effects, mixtures, columns, numbers, weights)


def estimated_inside(
    effects: Adjustment,
    mixtures: Sequence[tuple[Floats, list[int]]],
    columns: Sequence[Column],
    numbers: Mapping[int, Floats],
    weights: Floats,
) -> tuple[Adjustment, dict[int, Floats]]:
    """Fit the effects on each mixture's columns, given its posteriors, and level the table.

    The best estimate leaves the rows of a small group too evenly spread about their mean, and in many
    columns that is a pattern. So the table is levelled by a draw from the estimate's posterior, which
    leaves the rows as independent as they were.
    """
    design, drawn, backgrounds = effects.design(numbers), effects, []
    for posteriors, members in mixtures:
        own, moved, tilted = effects.of_columns(members), MoveEstimate({}, {}, {}), TiltEstimate({}, {}, {})
        if own.moves:
            moved = MoveFitter(own.moves, numbers, design, weights).improved(own.moves, posteriors)
        if own.tilts:
            tilted = TiltFitter(own.tilts, columns, numbers, design, weights).improved(
                own.tilts, posteriors, _TILT_STEPS
            )
        effects = effects.updated(replace(own, moves=moved.moves, tilts=tilted.tilts))
        drawn = drawn.updated(replace(own, moves=moved.drawn, tilts=tilted.drawn))
        backgrounds.append(Background(posteriors, moved.means, tilted.shares))
    return effects, levelled_table(drawn, backgrounds, columns, numbers)


def _features(
    effects: Adjustment, columns: Sequence[Column], numbers: Mapping[int, Floats], weights: Floats
) -> Iterator[tuple[int, Floats, float]]:
    """Yield a measure on its scale, the number of an ordered band, or whether a row has each rarer label."""
    rng, design = np.random.default_rng(0), effects.design(numbers)
    counts = [
        p for p in effects.moves | effects.tilts if _is_count(columns[p], numbers[p], effects.moves.get(p))
    ]
    for p in counts:
        # Beside its group's mean, a count parts the clusters as far in a shallow run as in a deep one.
        cells = numbers[p] + _group_means(numbers[p], design, weights)
        yield p, np.log(cells), _GRAIN_OF_STEPS if p in effects.tilts else _GRAIN_OF_MEASURES
    effects = effects.of_columns([p for p in effects.moves | effects.tilts if p not in set(counts)])
    for p, move in effects.moves.items():
        yield p, move.scaled(move.unrounded(numbers[p], rng)), _GRAIN_OF_MEASURES
    for p, tilt in effects.tilts.items():
        count, is_label = tilt.bands.count, columns[p].kind == "categorical"
        codes = np.where(np.isnan(numbers[p]), np.nan, tilt.bands.locate(numbers[p]))
        if is_label and count > 2:
            for label in np.argsort(np.bincount(tilt.bands.locate(numbers[p]), None, count)[:count])[:-1]:
                yield p, np.where(np.isnan(codes), np.nan, codes == label), _GRAIN_OF_LABELS
        else:
            yield p, codes, _GRAIN_OF_LABELS if count == 2 else _GRAIN_OF_STEPS


def _is_count(column: Column, cells: Floats, move: Move | None) -> bool:
    """Tell whether a column holds whole numbers that thin out upwards from 0, or on a bent scale."""
    if column.levels or not column.whole or np.nanmin(cells) < 0:
        return False
    if move:
        return not move.scale.linear
    return bool(np.nanmin(cells) == 0 and np.nanmax(cells) > max(2 * np.nanmean(cells), 1))


def _group_means(counts: Floats, design: Design, weights: Floats) -> Floats:
    """Return each row's expected count in a Poisson regression on the terms, by iterative scaling."""
    weights, cells = weights * ~np.isnan(counts), np.nan_to_num(counts)
    overall = weights @ cells / weights.sum()
    means, prior = np.full(len(cells), overall), _PRIOR_ROWS * overall
    for _ in range(_SCALING_STEPS):
        for _, terms in design.parts:
            means *= np.exp(
                np.log((terms @ (weights * cells) + prior) / (terms @ (weights * means) + prior)) @ terms
            )
    return means


def _standardised(cells: Floats, weights: Floats) -> Floats:
    """Standardise each column twice, the second time without the pull of outliers."""
    for _ in range(2):
        seen = ~np.isnan(cells)
        totals = weights @ seen + 1e-300
        offsets = np.where(seen, cells - weights @ np.nan_to_num(cells) / totals, 0)
        offsets /= np.abs(offsets).max(axis=0) + 1e-300
        cells = np.where(
            seen, (offsets / np.sqrt(weights @ offsets**2 / totals + 1e-300)).clip(-_FAR, _FAR), np.nan
        )
    return cells

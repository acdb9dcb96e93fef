"""Dependence that the model leaves out: inside clusters, between blocks, and among loose columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._types import Floats, Integers
from ..model.result import Fitted
from .association import Association, Variable, association
from .scored_rows import ScoredRows

_FALSE_ALARMS = 0.001  # for all the pairs of one question together
_MIN_STRENGTH = 0.15
_MAX_LISTED = 10
_MAX_INSIDE, _MAX_LOOSE = 40, 100  # columns tested at once
_SCREEN_WORK = 1e10  # multiplications


def loose_columns(fitted: Fitted) -> list[int]:
    """Positions of the modelled columns that belong with no other."""
    return [position for position in fitted.marginals if position not in fitted.duplicates]


def column_association(
    rows: ScoredRows, positions: Sequence[int], groups: Integers | None = None
) -> Association:
    columns = rows.fitted.schema.columns
    variables = [Variable(rows.numbers[p], columns[p].kind != "categorical") for p in positions]
    return association(variables, rows.weights, groups)


def inside_clusters(rows: ScoredRows, block: int, ranked: Sequence[int]) -> dict[str, Any]:
    """`ranked` holds the positions of the block's columns, the most important first."""
    positions = [p for p in ranked if p not in rows.fitted.duplicates][:_MAX_INSIDE]
    # Taking each row's likeliest cluster would itself create dependence; a drawn one does not.
    draws = np.random.default_rng(0).random((len(rows.weights), 1))
    drawn = (np.cumsum(rows.probabilities[block], axis=1)[:, :-1] < draws).sum(axis=1)
    return _dependent(column_association(rows, positions, drawn), positions, len(positions))


def between_blocks(rows: ScoredRows) -> list[list[Any]]:
    if (n_blocks := len(rows.labels)) < 2:
        return []
    variables = [Variable(labels.astype(float), ordered=False) for labels in rows.labels]
    return _dependent(association(variables, rows.weights), range(n_blocks), n_blocks)["worst"]


def among_loose_columns(rows: ScoredRows) -> list[list[Any]]:
    loose = loose_columns(rows.fitted)
    if len(loose) < 2:
        return []
    positions = loose if len(loose) <= _MAX_LOOSE else _most_correlated(rows, loose)
    return _dependent(column_association(rows, positions), positions, len(loose))["worst"]


def _dependent(found: Association, names: Sequence[int], n_candidates: int) -> dict[str, Any]:
    first, second = np.triu_indices(len(names), 1)
    strength, n_tests = found.strength[first, second], max(n_candidates * (n_candidates - 1) // 2, 1)
    real = (found.p_value[first, second] < _FALSE_ALARMS / n_tests) & (strength >= _MIN_STRENGTH)
    order = [k for k in np.argsort(-strength.round(3), kind="stable") if real[k]]
    return {
        "n_pairs": len(first),
        "n_dependent": len(order),
        "worst": [
            [names[first[k]], names[second[k]], round(float(strength[k]), 3)] for k in order[:_MAX_LISTED]
        ],
    }


def _most_correlated(rows: ScoredRows, positions: Sequence[int]) -> list[int]:
    """A cheap screen for a wide table: the wider it is, the fewer rows are read."""
    n_rows = int(np.clip(_SCREEN_WORK / len(positions) ** 2, 100, 1_000))
    stride = -(-len(rows.weights) // n_rows)
    scores = _rank_scores(np.array([rows.numbers[position][::stride] for position in positions]))
    closest = np.zeros(len(positions), np.float32)
    for start in range(0, len(positions), 500):
        part = np.abs(np.triu(scores[start : start + 500] @ scores[start:].T, 1))
        closest[start:] = np.maximum(closest[start:], part.max(axis=0))
        closest[start : start + 500] = np.maximum(closest[start : start + 500], part.max(axis=1))
    return [positions[k] for k in np.sort(np.argsort(-closest, kind="stable")[:_MAX_LOOSE])]


def _rank_scores(columns: Floats) -> Floats:
    ranks = pd.DataFrame(columns.T).rank()
    scores = (ranks - ranks.mean()).fillna(0).to_numpy(np.float32).T
    return scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-9)

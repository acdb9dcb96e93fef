"""A flat view of the rows, from the columns of one block."""

import numpy as np

from .._types import Floats
from ..explain.findings import Findings, ranked_columns
from ..explain.scored_rows import ScoredRows
from ..table.binning import Distinct
from ..table.scales import scale_of
from ..table.schema import Column

_MAX_COLUMNS, _MAX_LEVELS = 60, 12


def project(rows: ScoredRows, findings: Findings, block: int) -> Floats:
    """(rows, 2): principal components. Axes fitted to the labels would flatter the clusters."""
    ranked = ranked_columns(rows.fitted.blocks[block], findings["blocks"][block]["columns"])[:_MAX_COLUMNS]
    columns = [(rows.fitted.schema.columns[p], rows.numbers[p], m["importance"]) for p, m in ranked]
    points = np.hstack([_axes(c, numbers) * np.sqrt(importance + 0.01) for c, numbers, importance in columns])
    axes = np.linalg.eigh(points.T @ points)[1][:, :-3:-1]
    flat = points @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))
    if len(np.unique(flat.round(6), axis=0)) < 0.7 * len(flat):  # or identical rows would hide each other
        flat += np.random.default_rng(0).normal(0, 0.06 * flat.std(axis=0) + 1e-9, flat.shape)
    return flat


def _axes(column: Column, numbers: Floats) -> Floats:
    """Centred coordinates with a total variance of 1; a missing cell lies at the centre."""
    seen = ~np.isnan(numbers)
    if not seen.any():
        return np.zeros((len(numbers), 1))
    distinct = Distinct.of(numbers, np.ones(len(numbers)))
    if column.kind == "categorical":
        raw = 1.0 * (numbers[seen, None] == distinct.values[np.argsort(-distinct.masses)[:_MAX_LEVELS]])
    else:
        raw = scale_of(distinct).forward(numbers[seen, None])
    axes = np.zeros((len(numbers), raw.shape[1]))
    axes[seen] = np.clip((raw - raw.mean(axis=0)) / (np.sqrt(raw.var(axis=0).sum()) + 1e-300), -4, 4)
    return axes

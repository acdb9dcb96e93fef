"""Any column counted against the clusters."""

from typing import Any

import numpy as np
import pandas as pd

from ..engine.threads import Threads
from ..files.text import text_of
from ..model import scoring
from ..model.result import Fitted
from ..table.frames import unique_names
from .scored_rows import frame_in_memory

_MAX_VALUES = 12  # numbers with more distinct values are cut at their quartiles


def crosstab_of(fitted: Fitted, table: Any, column: Any) -> pd.DataFrame:
    frame = frame_in_memory(table)
    values = _values(fitted, frame, column)
    codes, levels = _levels(values)
    labels = scoring.labels(fitted, scoring.numbers_of(fitted, frame), Threads())
    keys = [(b, k) for b, block in enumerate(fitted.blocks) for k in range(block.n_clusters)]
    counts = [np.bincount(codes[labels[:, b] == k], minlength=len(levels)) for b, k in keys]
    return pd.DataFrame(
        np.array(counts, int).reshape(len(keys), len(levels)),
        index=pd.MultiIndex.from_tuples(keys, names=["block", "cluster"]),
        columns=pd.Index(levels, name=values.name, dtype=object, tupleize_cols=False),
    )


def _values(fitted: Fitted, frame: pd.DataFrame, column: Any) -> pd.Series:
    if np.ndim(column) == 0:
        names = [c.name for c in fitted.schema.columns]
        for key in (column, str(column), names.index(column) if column in names else None):
            if key in frame.columns:
                return frame[key]
        raise ValueError(f"X has no column {column!r}. Give a name in X, or one value for each row.")
    if np.shape(column) != (len(frame),):
        raise ValueError(f"column has shape {np.shape(column)}, but X has {len(frame)} rows.")
    return column if isinstance(column, pd.Series) else pd.Series(np.asarray(column))


def _levels(values: pd.Series) -> tuple[np.ndarray, list[Any]]:
    if values.dtype.kind in "iufMm" and values.nunique() > _MAX_VALUES:
        quarters = pd.qcut(values, 4, labels=False, duplicates="drop").to_numpy(float, na_value=np.nan)
        spans = values.groupby(quarters).agg(["min", "max"])
        names = [f"{_text(low)} to {_text(high)}" for low, high in spans.itertuples(index=False)]
        codes = spans.index.get_indexer(quarters)
        values = pd.Series(pd.Categorical.from_codes(codes, unique_names(names)))
    codes, found = pd.factorize(values, sort=True)
    levels = [*found, "(missing)"] if (codes < 0).any() else list(found)
    return np.where(codes < 0, len(found), codes), levels


def _text(value: Any) -> str:
    return text_of(float(f"{value:.6g}") if isinstance(value, float) else value)

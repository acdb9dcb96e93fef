"""Fitting and scoring a Dask DataFrame, whose rows stay on the workers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
import pandas as pd
from dask.delayed import delayed

from .._types import Floats, Integers
from ..engine.partitions import PartitionedSource, Sealed
from ..engine.rows import LocalSource
from ..engine.threads import Threads
from ..table.frames import as_frame, has_names
from ..table.infer import infer_schema
from ..table.labels import Labels
from ..table.schema import Column
from .training import (
    Training,
    check_enough_rows,
    check_total_weight,
    checked_weights,
    sampled_rows,
    source_of,
)


def training_of(
    table: Any,
    sample_weight: Any,
    column_types: Mapping[Any, str] | None,
    rng: np.random.Generator,
    threads: Threads,
) -> Training:
    # Optimising may merge the partitions of the table and of its weights in different ways.
    parts = table.to_delayed(optimize_graph=sample_weight is None)
    weights = _weight_parts(sample_weight, len(parts))
    lengths = np.array(dask.compute(*map(delayed(len), parts)))
    check_enough_rows(int(lengths.sum()))
    picked, starts = sampled_rows(int(lengths.sum()), rng), np.cumsum(lengths) - lengths
    rows = np.split(picked, np.searchsorted(picked, starts[1:]))
    pieces = dask.compute(
        *map(delayed(_picked), parts, weights, [r - s for r, s in zip(rows, starts, strict=True)])
    )
    frame = as_frame(pd.concat([piece for piece, _ in pieces if len(piece)], ignore_index=True))
    sample_weights = np.concatenate([piece for _, piece in pieces])
    check_total_weight(sample_weights.sum())

    schema, complete = infer_schema(frame, column_types, has_names(table)), len(picked) == lengths.sum()
    shared = delayed(Sealed(schema), traverse=False)
    sources = [
        delayed(_source)(shared, p, w) for p, w, size in zip(parts, weights, lengths, strict=True) if size
    ]
    sample, weighted = source_of(schema, frame, sample_weights, threads), np.flatnonzero(sample_weights)
    sample = sample.take(weighted) if complete else sample.subsample(weighted)
    return Training(schema, PartitionedSource(sources, int(lengths.sum())), sample, complete)


def lazily(
    table: Any, function: Callable[[pd.DataFrame], Any], row_shape: tuple[int, ...], dtype: type
) -> Any:
    """`function` of each partition, as one Dask array that is not yet computed."""
    shared = delayed(Sealed(function), traverse=False)
    empty: np.ndarray = np.empty((0, *row_shape), dtype)
    parts = [delayed(_applied)(shared, part, empty) for part in table.to_delayed()]
    arrays = [dask.array.from_delayed(part, (np.nan, *row_shape), meta=empty) for part in parts]
    return dask.array.concatenate(arrays, allow_unknown_chunksizes=True)


def by_partition(table: Any, function: Callable[[pd.DataFrame], pd.DataFrame]) -> Any:
    """`function` of each partition, which keeps its columns and index, as a lazy Dask DataFrame."""
    return table.map_partitions(partial(_changed, Sealed(function)), meta=table._meta, enforce_metadata=False)


def _weight_parts(sample_weight: Any, n_parts: int) -> list[Any]:
    if sample_weight is None:
        return [None] * n_parts
    if getattr(sample_weight, "npartitions", None) != n_parts:
        raise ValueError("With a Dask table, sample_weight must be a Dask Series with the same partitions.")
    return list(sample_weight.to_delayed(optimize_graph=False))


def _picked(part: pd.DataFrame, weights: Any, rows: Integers) -> tuple[pd.DataFrame, Any]:
    return part.iloc[rows].copy(), checked_weights(weights, len(part))[rows]


def _source(schema: Sealed, part: pd.DataFrame, weights: Any) -> LocalSource:
    frame, columns = as_frame(part), [column for column in schema.value.columns if column.kind != "ignore"]
    numbers = [_encoded(column, frame[column.name]) for column in columns]
    return LocalSource(numbers, checked_weights(weights, len(part)), Threads())


def _encoded(column: Column, series: pd.Series) -> Floats:
    """As `Column.encode`, but a level too rare to be in the sample is missing without a warning."""
    if not column.levels:
        return column.encode(series)
    labels = Labels.of(series)
    return labels.per_row(np.array([column.find_level(text) for text in labels.texts], dtype=np.float64))


def _changed(function: Sealed, part: pd.DataFrame) -> pd.DataFrame:
    return function.value(part) if len(part) else part


def _applied(function: Sealed, part: pd.DataFrame, empty: Any) -> Any:
    return function.value(part) if len(part) else empty

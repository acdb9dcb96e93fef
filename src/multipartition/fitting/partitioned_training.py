"""A Dask DataFrame made ready to fit. Its rows stay on the workers."""

from collections.abc import Mapping
from typing import Any

import dask
import dask.array
import numpy as np
import pandas as pd
from dask.delayed import delayed

from .._types import Integers
from ..engine.partitions import PartitionedSource, Sealed, once
from ..engine.rows import LocalSource
from ..engine.threads import Threads
from ..table.frames import as_frame, has_names
from ..table.infer import infer_schema
from ..table.weights import checked_weights, sampled_rows
from .training import Training, check_enough_rows, check_total_weight, source_of


def training_of(
    table: Any,
    sample_weight: Any,
    column_types: Mapping[Any, str] | None,
    rng: np.random.Generator,
    threads: Threads,
    guess: bool = True,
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

    schema, complete = (
        infer_schema(frame, column_types, has_names(table), guess),
        len(picked) == lengths.sum(),
    )
    shared = once(schema)
    sources = [
        delayed(_source)(shared, p, w) for p, w, size in zip(parts, weights, lengths, strict=True) if size
    ]
    sample, weighted = source_of(schema, frame, sample_weights, threads), np.flatnonzero(sample_weights)
    sample = sample.take(weighted) if complete else sample.subsample(weighted)
    return Training(
        schema, PartitionedSource(sources, lengths.tolist(), sample_weight is None), sample, complete
    )


def lazy_labels(predictor: Any, table: Any, source: Any) -> Any:
    """The graph names only the public estimator, so that a pickle of it outlives this release."""
    shared, width = delayed(predictor, traverse=False), len(predictor.n_clusters_)
    parts = zip(table.to_delayed(optimize_graph=source.optimized), source.lengths, strict=True)
    return dask.array.concatenate(
        [dask.array.from_delayed(shared.predict(part), (size, width), int) for part, size in parts if size]
    )


def _weight_parts(sample_weight: Any, n_parts: int) -> list[Any]:
    if sample_weight is None:
        return [None] * n_parts
    if getattr(sample_weight, "npartitions", None) != n_parts:
        raise ValueError("With a Dask table, sample_weight must be a Dask Series with the same partitions.")
    return list(sample_weight.to_delayed(optimize_graph=False))


def _picked(part: pd.DataFrame, weights: Any, rows: Integers) -> tuple[pd.DataFrame, Any]:
    return part.iloc[rows].copy(), checked_weights(weights, len(part))[rows]


def _source(schema: Sealed, part: pd.DataFrame, weights: Any) -> LocalSource:
    """A level too rare to be in the sample is missing without a warning."""
    cells = schema.value.align(part, quiet=True)
    numbers = [schema.value.columns[p].encode(series, quiet=True) for p, series in cells.items()]
    return LocalSource(numbers, checked_weights(weights, len(part)), Threads())

"""A user's table made ready to fit: its schema, all its rows, and a bounded sample of them in memory."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._types import Floats
from ..engine.rows import LocalSource, Source
from ..engine.threads import Threads
from ..table.frames import as_frame, has_names
from ..table.infer import infer_schema
from ..table.schema import Schema
from ..table.weights import SAMPLE_ROWS, checked_weights, sampled_rows


class Training(NamedTuple):
    schema: Schema
    source: Source
    sample: LocalSource
    complete: bool  # whether the sample is every row that has weight


def training_of(
    table: Any,
    sample_weight: Any,
    column_types: Mapping[Any, str] | None,
    rng: np.random.Generator,
    threads: Threads,
    guess: bool = True,
) -> Training:
    frame = as_frame(table)
    check_enough_rows(len(frame))
    weights = checked_weights(sample_weight, len(frame))
    check_total_weight(weights.sum())
    schema = infer_schema(frame, column_types, has_names(table), guess)
    source = source_of(schema, frame, weights, threads)
    if weights.all():
        complete = len(frame) <= SAMPLE_ROWS
        sample = source if complete else source.subsample(sampled_rows(len(frame), rng))
        return Training(schema, source, sample, complete)
    weighted = np.flatnonzero(weights)
    if len(weighted) <= SAMPLE_ROWS:
        return Training(schema, source, source.take(weighted), True)
    return Training(schema, source, source.subsample(weighted[sampled_rows(len(weighted), rng)]), False)


def source_of(schema: Schema, frame: pd.DataFrame, weights: Floats, threads: Threads) -> LocalSource:
    """`frame` has the very columns that `schema` was inferred from."""
    pairs = [(schema.columns[position], cells) for position, cells in schema.align(frame).items()]
    run = threads.map if len(frame) > SAMPLE_ROWS else map
    return LocalSource(list(run(lambda pair: pair[0].encode(pair[1]), pairs)), weights, threads)


def check_enough_rows(n_rows: int) -> None:
    if n_rows < 6:
        raise ValueError(f"Too few rows: the table has {n_rows} sample(s), and clustering needs at least 6.")


def check_total_weight(total: float) -> None:
    if total == 0:
        raise ValueError("sample_weight is zero for every row.")
    if total < 3:
        raise ValueError(
            f"sample_weight adds up to {total:.3g}, but a weight counts rows. Rescale it to have a mean of 1."
        )

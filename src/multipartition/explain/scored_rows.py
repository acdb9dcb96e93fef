"""A bounded sample of rows, with what the model makes of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._types import Floats, Integers
from ..engine.rows import LocalSource
from ..model import scoring
from ..model.result import Fitted
from ..table.frames import as_frame, has_names
from ..table.weights import sampled_rows

_MAX_ROWS = 5_000


def frame_in_memory(table: Any) -> pd.DataFrame:
    """The table as a frame. One that had no names gets none, so that it is still matched by position."""
    if hasattr(table, "__dask_graph__"):
        raise TypeError("This needs a table in memory. Pass a sample, such as X.sample(frac=0.01).compute().")
    frame = as_frame(table)
    return frame if has_names(table) else frame.set_axis(range(frame.shape[1]), axis=1)


@dataclass(frozen=True, eq=False)
class ScoredRows:
    fitted: Fitted
    numbers: scoring.Numbers
    weights: Floats

    @classmethod
    def of_source(cls, fitted: Fitted, source: LocalSource) -> "ScoredRows":
        numbers = dict(zip(fitted.schema.modelled, source.numbers, strict=True))
        return cls(fitted, numbers, source.weights / source.weights.mean())

    @classmethod
    def of_table(cls, fitted: Fitted, table: Any) -> "ScoredRows":
        frame = frame_in_memory(table)
        frame = frame.iloc[sampled_rows(len(frame), np.random.default_rng(0), _MAX_ROWS)]
        return cls(fitted, scoring.numbers_of(fitted, frame), np.ones(len(frame)))

    @cached_property
    def probabilities(self) -> list[Floats]:
        return scoring.probabilities(self.fitted, self.numbers)

    @cached_property
    def labels(self) -> list[Integers]:
        return [block.argmax(axis=1) for block in self.probabilities]

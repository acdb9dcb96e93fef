"""The table of labels that fit and predict write."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..model import scoring
from ..model.result import Fitted
from ..table.frames import unique_names
from .inputs import pieces


def label_pieces(fitted: Fitted, table: Any, asked: scoring.ClusterCounts = None) -> Iterator[pd.DataFrame]:
    id_column = fitted.schema.id_column if fitted.schema.id_column in table.columns else None
    first = 1
    for piece in pieces(table, partial(_labels, fitted, asked, id_column)):
        if id_column is None:
            piece.insert(0, "row", np.arange(first, first + len(piece)))
        first += len(piece)
        yield piece


def _labels(
    fitted: Fitted, asked: scoring.ClusterCounts, id_column: str | None, table: pd.DataFrame
) -> pd.DataFrame:
    columns = {}
    for index, chances in enumerate(scoring.probabilities(fitted, scoring.numbers_of(fitted, table), asked)):
        columns[f"block_{index}"] = chances.argmax(axis=1)
        columns[f"block_{index}_probability"] = chances.max(axis=1).round(6)
    labels = pd.DataFrame(columns, index=pd.RangeIndex(len(table)))
    if id_column is not None:
        labels.insert(0, unique_names([*columns, id_column])[-1], table[id_column].array)
    return labels

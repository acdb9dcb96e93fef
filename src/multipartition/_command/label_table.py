"""The tables of labels, alternatives and trait scores that fit and predict write."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..model import latent, scoring
from ..model.other_partitions import alternative_labels, named_alternatives
from ..model.result import Fitted
from ..table.frames import unique_names
from .inputs import pieces

Columns = Callable[[scoring.Numbers], dict[str, Any]]


def label_pieces(fitted: Fitted, table: Any, asked: scoring.ClusterCounts = None) -> Iterator[pd.DataFrame]:
    return _identified(fitted, table, partial(_labels, fitted, asked))


def score_pieces(fitted: Fitted, table: Any) -> Iterator[pd.DataFrame]:
    return _identified(fitted, table, partial(_scores, fitted))


def alternative_pieces(fitted: Fitted, table: Any) -> Iterator[pd.DataFrame]:
    return _identified(fitted, table, partial(_alternatives, fitted))


def _identified(fitted: Fitted, table: Any, columns: Columns) -> Iterator[pd.DataFrame]:
    id_column = fitted.schema.id_column if fitted.schema.id_column in table.columns else None
    first = 1
    for piece in pieces(table, partial(_piece, fitted, columns, id_column)):
        if id_column is None:
            piece.insert(0, "row", np.arange(first, first + len(piece)))
        first += len(piece)
        yield piece


def _piece(fitted: Fitted, columns: Columns, id_column: str | None, table: pd.DataFrame) -> pd.DataFrame:
    piece = pd.DataFrame(columns(scoring.numbers_of(fitted, table)), index=pd.RangeIndex(len(table)))
    if id_column is not None:
        piece.insert(0, unique_names([*piece.columns, id_column])[-1], table[id_column].array)
    return piece


def _labels(fitted: Fitted, asked: scoring.ClusterCounts, numbers: scoring.Numbers) -> dict[str, Any]:
    columns = {}
    for index, chances in enumerate(scoring.probabilities(fitted, numbers, asked)):
        columns[f"block_{index}"] = chances.argmax(axis=1)
        columns[f"block_{index}_probability"] = chances.max(axis=1).round(6)
    return columns


def _alternatives(fitted: Fitted, numbers: scoring.Numbers) -> dict[str, Any]:
    return dict(zip(named_alternatives(fitted), alternative_labels(fitted, numbers).T, strict=True))


def _scores(fitted: Fitted, numbers: scoring.Numbers) -> dict[str, Any]:
    return dict(zip(latent.trait_names(fitted), latent.trait_scores(fitted, numbers).T.round(4), strict=True))

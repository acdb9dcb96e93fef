"""What each column of a table is, and how its cells map to numbers and back."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from .._types import Floats
from ..files.text import is_missing_mark, meaning, quoted, text_of
from . import restore
from .frames import as_frame, has_names
from .labels import Labels
from .numeric import Content, to_numbers

Kind = Literal["continuous", "ordinal", "categorical", "ignore"]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class Column:
    """One input column.

    Attributes
    ----------
    name : str
    kind : {"continuous", "ordinal", "categorical", "ignore"}
    reason : str
        Why the column has this kind, in a few words.
    levels : tuple of str
        The labels of a categorical column, or of an ordinal one that is not numeric.
    is_id : bool
        Whether the column identifies the rows.
    pooled : tuple of str
        Rare labels, most frequent first. If there are any, the last level stands for them all.
    content : {"number", "bool", "date", "duration", "interval", "text"}
        What the cells mean. Dates are encoded as days since 1970-01-01 UTC, durations as seconds.
    whole : bool
        Whether every encoded value was a whole number; for dates, a whole day.
    from_text : bool
        Whether the numbers or dates were stored as text.
    date_order : {"", "dmy", "mdy"}
        How dates stored as text were written.
    dtype : str
        Name of the original pandas dtype.
    categories : tuple of str
        The categories of a pandas categorical, used or not.
    ordered : bool
        Whether that categorical was ordered.
    """

    name: str
    kind: Kind
    reason: str = ""
    levels: tuple[str, ...] = ()
    is_id: bool = False
    pooled: tuple[str, ...] = ()
    content: Content = "number"
    whole: bool = False
    from_text: bool = False
    date_order: str = ""
    dtype: str = "float64"
    categories: tuple[str, ...] = ()
    ordered: bool = False

    @property
    def is_date(self) -> bool:
        """Whether the encoded numbers are days since 1970."""
        return self.content == "date" and not self.levels

    def encode(self, series: pd.Series) -> Floats:
        """The cells as float64: their values, or their levels' positions. NaN is missing.

        The result may share memory with `series`, so it must not be written to.
        """
        if not self.levels:
            return to_numbers(series, self.content, self.name, self.date_order)
        labels = Labels.of(series)
        positions = [self.find_level(text) for text in labels.texts]
        unseen = [
            text
            for text, position in zip(labels.texts, positions, strict=True)
            if position is None and not is_missing_mark(text)
        ]
        if unseen:
            warnings.warn(
                f"Column {self.name!r} has levels unseen in fitting, which are treated as missing: "
                f"{quoted(sorted(unseen))}.",
                stacklevel=2,
            )
        return labels.per_row(np.array(positions, dtype=np.float64))

    def decode(self, numbers: Floats) -> pd.Series:
        """The inverse of `encode`, in the original type. The pooled level gives its commonest member."""
        numbers = np.asarray(numbers, dtype=np.float64)
        if self.levels:
            members = self.levels[:-1] + self.pooled[:1] if self.pooled else self.levels
            codes = np.where(np.isnan(numbers), -1, np.clip(np.rint(numbers), 0, len(members) - 1))
            if self.categories:
                return self._as_categorical(members, codes.astype(np.intp))
            values = restore.from_labels(members, self.content)
            if values.dtype.kind in "iub" and (codes < 0).any():
                values = values.convert_dtypes()
            values = values.reindex(codes.astype(np.intp)).reset_index(drop=True)
        else:
            values = restore.from_numbers(np.rint(numbers) if self.whole else numbers, self.content)
            values = restore.as_text(values) if self.from_text else values
        return (values if self.dtype == "category" else restore.cast(values, self.dtype)).rename(self.name)

    def label(self, number: float) -> str:
        """One encoded value as short text in the column's own units."""
        if np.isnan(number):
            return "missing"
        if self.levels:
            return self.levels[int(np.clip(np.rint(number), 0, len(self.levels) - 1))]
        if self.content in ("date", "duration"):
            rounded = np.rint(number) if self.whole else number
            time = restore.from_numbers(np.array([rounded], float), self.content).iloc[0]
            return text_of(time.round("s") if self.is_date or abs(number) >= 60 else time)
        return f"{number:.0f}" if 1000 <= abs(number) < 1e15 else f"{number + 0.0:.4g}"

    def find_level(self, text: str) -> int | None:
        """Position of the level with this text, or else with the same meaning; None if there is none."""
        position = self._by_text.get(text)
        return self._by_meaning.get(meaning(text)) if position is None else position

    @cached_property
    def _by_text(self) -> dict[str, int]:
        positions = {text: position for position, text in enumerate(self.levels)}
        return positions | dict.fromkeys(self.pooled, len(self.levels) - 1)

    @cached_property
    def _by_meaning(self) -> dict[object, int]:
        pairs = {(meaning(text), position) for text, position in self._by_text.items()}
        uses = Counter(key for key, _ in pairs)
        return {key: position for key, position in pairs if uses[key] == 1}

    def _as_categorical(self, members: tuple[str, ...], codes: np.ndarray) -> pd.Series:
        among_categories = np.append(pd.Index(self.categories).get_indexer(list(members)), -1)
        categories = restore.from_labels(self.categories, self.content).tolist()
        values = pd.Categorical.from_codes(among_categories[codes], categories, ordered=self.ordered)
        return pd.Series(values, name=self.name)


@dataclass(frozen=True)
class Schema:
    """The columns of the table that a model was fitted on.

    Attributes
    ----------
    columns : tuple of Column
        One for each input column, in order, the ignored ones included.
    named : bool
        Whether the table named its columns.
    """

    columns: tuple[Column, ...]
    named: bool

    @cached_property
    def modelled(self) -> tuple[int, ...]:
        """Positions of the columns that are not ignored."""
        return tuple(position for position, column in enumerate(self.columns) if column.kind != "ignore")

    @property
    def id_column(self) -> str | None:
        """Name of the first column that identifies the rows, if any does."""
        return next((column.name for column in self.columns if column.is_id), None)

    def align(self, table: Any) -> dict[int, pd.Series]:
        """Find each modelled column in `table`: by name if both have names, otherwise by position."""
        frame = as_frame(table)
        if self.named and has_names(table):
            names = [self.columns[position].name for position in self.modelled]
            if absent := [name for name in names if name not in frame.columns]:
                raise ValueError(
                    f"The table lacks columns that the model was fitted on: {quoted(absent, 10)}."
                )
        elif frame.shape[1] == len(self.columns):
            given = frame.columns.tolist()
            names = [given[position] for position in self.modelled]
        else:
            raise ValueError(
                f"X has {frame.shape[1]} features, but MultiPartitionClustering is expecting "
                f"{len(self.columns)} features as input."
            )
        return {position: frame[name] for position, name in zip(self.modelled, names, strict=True)}

    def to_dict(self) -> dict[str, Any]:
        """The schema as plain JSON values."""
        return {"named": self.named, "columns": [_column_to_dict(column) for column in self.columns]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Schema":
        """The inverse of `to_dict`. Raises ValueError for anything that it could not have written."""
        _require(isinstance(data, Mapping) and set(data) == {"named", "columns"}, "its fields are wrong")
        _require(isinstance(data["named"], bool) and isinstance(data["columns"], list), "its types are wrong")
        columns = tuple(_column_from_dict(entry) for entry in data["columns"])
        _require(len({column.name for column in columns}) == len(columns), "column names repeat")
        return cls(columns, data["named"])


def _column_to_dict(column: Column) -> dict[str, Any]:
    values = {field.name: getattr(column, field.name) for field in fields(Column)}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}


_FIELD_TYPES = {key: type(value) for key, value in _column_to_dict(Column("", "ignore")).items()}


def _column_from_dict(entry: Any) -> Column:
    _require(isinstance(entry, Mapping) and set(entry) == set(_FIELD_TYPES), "a column's fields are wrong")
    values = dict(entry)
    for key, value in entry.items():
        _require(isinstance(value, _FIELD_TYPES[key]), f"a column's {key!r} has the wrong type")
        if isinstance(value, list):
            _require(all(isinstance(text, str) for text in value), f"a column's {key!r} are not text")
            _require(len(set(value)) == len(value), f"a column's {key!r} repeat")
            values[key] = tuple(value)
    column = Column(**values)
    _require(column.kind in KINDS, f"{column.kind!r} is not a kind of column")
    _require(column.content in get_args(Content), f"{column.content!r} is not a type of cell")
    _require(column.date_order in ("", "dmy", "mdy"), f"{column.date_order!r} is not an order of dates")
    if column.levels:
        _require(column.kind in ("categorical", "ordinal"), f"column {column.name!r} cannot have levels")
        try:
            column.decode(np.zeros(1))
        except (KeyError, ValueError):
            _require(False, f"the levels of column {column.name!r} do not match its type")
    else:
        _require(column.kind != "categorical" and not column.pooled, f"column {column.name!r} has no levels")
    return column


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(f"The description of the columns is not valid: {problem}.")

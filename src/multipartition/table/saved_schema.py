"""A schema's fields as plain JSON values, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, get_args

import numpy as np

from ..files.options import check_options
from .column import KINDS, NO_YES, Column
from .label_forms import MAX_CHOICES, SEPARATORS
from .numeric import Content

Options = tuple[tuple[str, Any], ...]

_DEFAULTS = {field.name: getattr(Column("", "ignore"), field.name) for field in fields(Column)}
# Format 1 has the fields before this one. Later ones are written only where they are not the default.
_ALWAYS_WRITTEN = set(list(_DEFAULTS)[: list(_DEFAULTS).index("question")])


def frozen(options: Mapping[str, Any]) -> Options:
    return tuple((key, _as_tuples(options[key])) for key in sorted(options))


def written(
    columns: Sequence[Column], named: bool, options: Options, notices: Sequence[str]
) -> dict[str, Any]:
    reading = {
        "read_options": {key: _as_lists(value) for key, value in options},
        "read_notices": list(notices),
    }
    entries = [_column_to_dict(column) for column in columns]
    return {"named": named, "columns": entries} | {key: value for key, value in reading.items() if value}


def parsed(data: Any) -> tuple[tuple[Column, ...], bool, Options, tuple[str, ...]]:
    _require(
        isinstance(data, Mapping) and set(data) - {"read_options", "read_notices"} == {"named", "columns"},
        "its fields are wrong",
    )
    options, notices = data.get("read_options", {}), data.get("read_notices", [])
    _require(isinstance(data["named"], bool) and isinstance(data["columns"], list), "its types are wrong")
    _require(_are_texts(notices), "its notices are not text")
    try:
        check_options(**options)
    except (TypeError, ValueError, AttributeError):
        _require(False, "its options for reading are wrong")
    columns = tuple(_column_from_dict(entry) for entry in data["columns"])
    _require(len({column.name for column in columns}) == len(columns), "column names repeat")
    sources = [position for position, column in enumerate(columns) for _ in column.choices]
    expected = [-1] * (len(columns) - len(sources)) + sources
    _require([column.source for column in columns] == expected, "the facts do not match the choices")
    return columns, data["named"], frozen(options), tuple(notices)


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _are_texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(text, str) for text in value)


def _column_to_dict(column: Column) -> dict[str, Any]:
    values = ((key, getattr(column, key)) for key in _DEFAULTS)
    return {
        key: _as_lists(value) for key, value in values if key in _ALWAYS_WRITTEN or value != _DEFAULTS[key]
    }


def _column_from_dict(entry: Any) -> Column:
    is_complete = isinstance(entry, Mapping) and _ALWAYS_WRITTEN <= set(entry) <= set(_DEFAULTS)
    _require(is_complete, "a column's fields are wrong")
    for key, value in entry.items():
        _require(isinstance(value, type(_as_lists(_DEFAULTS[key]))), f"a column's {key!r} has the wrong type")
        if key == "guesses":
            are_pairs = all(_are_texts(pair) and len(pair) == 2 for pair in value)
            _require(are_pairs, "a column's guesses are not pairs of texts")
        elif key in ("bounds", "usual"):
            is_range = len(value) == 2 and all(type(end) is float for end in value) and value[0] <= value[1]
            _require(is_range, f"a column's {key!r} are not a range")
        elif isinstance(value, list):
            _require(_are_texts(value), f"a column's {key!r} are not text")
            _require(len(set(value)) == len(value), f"a column's {key!r} repeat")
    column = Column(**{key: _as_tuples(value) for key, value in entry.items()})
    _require(column.kind in KINDS, f"{column.kind!r} is not a kind of column")
    _require(column.content in get_args(Content), f"{column.content!r} is not a type of cell")
    _require(column.date_order in ("", "dmy", "mdy"), f"{column.date_order!r} is not an order of dates")
    _require(column.decimal in (".", ","), f"{column.decimal!r} is not a decimal mark")
    _require(column.clock in ("", "minutes", "seconds", "time"), f"{column.clock!r} is not a form of time")
    _check_levels(column)
    return column


def _check_levels(column: Column) -> None:
    name = f"column {column.name!r}"
    _require(len(column.codes) in (0, len(column.levels)), f"the codes of {name} do not match its levels")
    _require(column.levels == NO_YES or (not column.tick and column.source < 0), f"{name} is not yes or no")
    _require(
        bool(column.choices) == (column.kind == "choices"), f"the choices of {name} do not match its kind"
    )
    if column.levels:
        _require(column.kind in ("categorical", "ordinal"), f"{name} cannot have levels")
        try:
            column.decode(np.zeros(1))
        except (KeyError, ValueError):
            _require(False, f"the levels of {name} do not match its type")
    elif column.choices:
        is_readable = column.separator.strip(" ") in SEPARATORS and len(column.choices) <= MAX_CHOICES
        _require(is_readable, f"the choices of {name} cannot be read")
    else:
        _require(column.kind != "categorical" and not column.pooled, f"{name} has no levels")


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(f"The description of the columns is not valid: {problem}.")

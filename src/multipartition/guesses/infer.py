"""Decide what kind each column is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..files.options import notify
from ..files.provenance import Provenance
from ..files.text import is_missing_mark, parse_number
from ..table.column import Column
from ..table.column_types import Choice, resolve_column_types
from ..table.labels import Labels
from ..table.numeric import Notation, content_of, to_numbers
from ..table.quantities import is_plain_number
from ..table.schema import Schema
from .derived.lookups import pooled_nestings
from .guess import Draft, Text
from .kinds import GUESSES
from .kinds.choices import choices_column, find_choices
from .plain_columns import (
    CHOSEN,
    CONSTANT,
    is_plainly_continuous,
    labelled_column,
    numeric_column,
    plain_texts,
    set_aside,
)
from .stated_levels import stated_column
from .text_content import content_of_text
from .topics import warnings_about


def infer_schema(
    frame: pd.DataFrame, column_types: Mapping[Any, Any] | None, named: bool, guess: bool = True
) -> Schema:
    """Give each column a kind, and the reason for it.

    Parameters
    ----------
    frame : DataFrame
        As returned by `as_frame`.
    column_types : mapping or None
        Kinds, or lists of levels, that override the inferred ones, by column name or position.
    named : bool
        Whether the original table named its columns.
    guess : bool, default=True
        Whether to make the guesses in `kinds`.

    Returns
    -------
    Schema
    """
    if not isinstance(guess, bool | np.bool_):
        raise ValueError(f"guess must be True or False; got {guess!r}.")
    chosen, record = resolve_column_types(column_types, frame.columns.tolist()), Provenance.of(frame)
    frame = frame.copy(deep=False)
    frame.attrs = {}  # or pandas copies them for every column
    columns = _typed(Draft(dict(frame.items()), chosen, record), guess)
    if record.questions or record.missing_codes or record.label_codes or record.options.get("missing"):
        columns = [_as_its_file_says(column, frame[column.name], record) for column in columns]
    for line in warnings_about(columns):
        notify(line)
    schema = Schema.of_inputs(columns, named, record)
    return replace(schema, nestings=pooled_nestings(frame, columns)) if guess else schema


def _typed(draft: Draft, guess: bool) -> list[Column]:
    for name, series in draft.cells.items():
        if isinstance(found := _at_sight(series, draft.chosen.get(name), guess), Text):
            draft.texts[name] = found
        else:
            draft.columns[name] = found
    for claim in [each.claim for each in GUESSES] if guess else [plain_texts]:
        draft.settle(claim(draft))
    return [draft.columns[name] for name in draft.cells]


def _at_sight(series: pd.Series, kind: Choice | None, guess: bool) -> Column | Text:
    """What the user's word and the cells' type settle. Text is left open."""
    if kind is None and series.dtype == np.float64 and is_plainly_continuous(series.values):
        return Column(str(series.name), "continuous", "numbers")
    if isinstance(kind, Column):
        return _as_before(series, kind)
    if kind == "ignore":
        return set_aside(series, CHOSEN, is_id=_is_id(series))
    content = content_of(series)
    if content == "text" and _is_nested(series):
        return set_aside(series, "lists or other nested values")
    if isinstance(kind, tuple):
        return stated_column(series, kind, guess)
    if kind == "choices":
        found = find_choices(Labels.of(series).without(is_missing_mark), asked=True)
        return choices_column(series, found, True) if found else set_aside(series, "no choice repeats")
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    if kind == "categorical" or (kind != "continuous" and (is_category or content in ("bool", "interval"))):
        if content == "text" and kind != "categorical" and not series.cat.ordered:
            return Text(series, Labels.of(series), content, kind)
        return labelled_column(series, Labels.of(series), content, kind)
    if content in ("text", "interval"):
        labels = Labels.of(series)
        spelled = content_of_text(
            labels.without(is_missing_mark), str(series.name), kind, is_plain_number, guess
        )
        return Text(series, labels, spelled, kind)
    return numeric_column(series, content, kind)


def _is_id(series: pd.Series) -> bool:
    try:
        return _typed(Draft({str(series.name): series}, {}, Provenance()), False)[0].is_id
    except (ValueError, TypeError):
        return False  # an ignored column may hold anything


def _is_nested(series: pd.Series) -> bool:
    cells = series.array
    filled = np.flatnonzero(~np.asarray(cells.isna()))
    return len(filled) > 0 and all(pd.api.types.is_list_like(cells[row]) for row in filled)


def _as_before(series: pd.Series, column: Column) -> Column:
    if column.kind == "ignore" or pd.Series(column.encode(series, quiet=True)).nunique() > 1:
        return column
    return set_aside(series, CONSTANT)


def _as_its_file_says(column: Column, series: pd.Series, record: Provenance) -> Column:
    """Add the question, and the codes that a later table may hold in place of labels or blanks."""
    question = record.questions.get(column.name, column.question)
    if column.kind == "ignore":
        return replace(column, question=question)
    label_codes = record.label_codes.get(column.name, {})
    codes = column.codes
    if label_codes and all(level in label_codes for level in column.levels) and not column.tick:
        codes = tuple(label_codes[level] for level in column.levels)
    marks = [*record.missing_codes.get(column.name, []), *filter(None, record.options.get("missing", []))]
    marks += [label_codes[text] for text in column.missing if text in label_codes]
    # The reader took these out. If one is back, the user has changed the column, and it is a value.
    if column.levels or column.choices:
        marks = [mark for mark in marks if column.tick or column.find_level(mark) is None]
    elif marks:
        notation = Notation(column.date_order, column.missing, column.unit, column.decimal)
        numbers = to_numbers(series, column.content, column.name, notation)
        marks = [mark for mark in marks if not (numbers == parse_number(mark)).any()]
    missing = tuple(dict.fromkeys([*column.missing, *marks]))
    return replace(column, question=question, codes=codes, missing=missing)

"""Decide what kind each column is."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..files.dates import find_order, is_ambiguous
from ..files.options import notify
from ..files.provenance import Provenance
from ..files.text import is_missing_mark, parse_number, quoted
from ..table.column import Column, Kind
from ..table.column_types import Choice, resolve_column_types
from ..table.labels import Labels
from ..table.numeric import Notation, content_of, holds_typed_numbers, to_numbers
from ..table.schema import Schema
from . import answers
from .choices import find_choices
from .derived.lookups import pooled_nestings
from .plain_columns import CHOSEN, CONSTANT, is_plainly_continuous, labelled_column, numeric_column, set_aside
from .text_content import content_of_text
from .tick_boxes import find_tick_boxes
from .topics import guessed, stated

_MOST_WARNINGS = 20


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
        Whether to look for scales, refusal codes, tick boxes, choices, units and loose spellings.

    Returns
    -------
    Schema
    """
    if not isinstance(guess, bool | np.bool_):
        raise ValueError(f"guess must be True or False; got {guess!r}.")
    chosen, record = resolve_column_types(column_types, frame.columns.tolist()), Provenance.of(frame)
    frame = frame.copy(deep=False)
    frame.attrs = {}  # or pandas copies them for every column
    columns = [_infer_column(series, chosen.get(name), guess, record) for name, series in frame.items()]
    if guess:
        _mark_tick_boxes(frame, columns, chosen, record)
    if record.questions or record.missing_codes or record.label_codes or record.options.get("missing"):
        columns = [_as_its_file_says(column, frame[column.name], record) for column in columns]
    for each in stated(columns, warnings_only=True)[:_MOST_WARNINGS]:
        notify(each["text"])
    schema = Schema.of_inputs(columns, named, record)
    return replace(schema, nestings=pooled_nestings(frame, columns)) if guess else schema


def _infer_column(series: pd.Series, kind: Choice | None, guess: bool, record: Provenance) -> Column:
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
        return answers.stated_column(series, kind, guess)
    if kind == "choices":
        found = find_choices(Labels.of(series).without(is_missing_mark), asked=True)
        return (
            answers.choices_column(series, found, True) if found else set_aside(series, "no choice repeats")
        )
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    if kind == "categorical" or (kind != "continuous" and (is_category or content in ("bool", "interval"))):
        labels = Labels.of(series)
        if guess and is_category and series.cat.ordered and kind is None:
            return answers.ordered_column(
                series, labels, content, record.label_codes.get(str(series.name), {})
            )
        if guess and content == "text" and kind != "categorical" and not series.cat.ordered:
            return answers.answers_column(series, labels, kind, record.options.get("decimal", "."))
        return labelled_column(series, labels, content, kind)
    if content in ("text", "interval"):
        return _text_column(series, kind, guess, record)
    return numeric_column(series, content, kind, guess)


def _is_id(series: pd.Series) -> bool:
    try:
        return _infer_column(series, None, False, Provenance()).is_id
    except (ValueError, TypeError):
        return False  # an ignored column may hold anything


def _is_nested(series: pd.Series) -> bool:
    return series.notna().any() and all(map(pd.api.types.is_list_like, series.dropna()))


def _as_before(series: pd.Series, column: Column) -> Column:
    if column.kind == "ignore" or pd.Series(column.encode(series, quiet=True)).nunique() > 1:
        return column
    return set_aside(series, CONSTANT)


def _text_column(series: pd.Series, kind: Kind | None, guess: bool, record: Provenance) -> Column:
    labels = Labels.of(series)
    values = labels.without(is_missing_mark)
    content = content_of_text(values, str(series.name), kind, _is_number, guess)
    if content == "text" and guess:
        return answers.answers_column(series, labels, kind, record.options.get("decimal", "."))
    if content == "text":
        return labelled_column(series, labels, content, kind)
    order = find_order(values.texts) if content == "date" else ""
    if content == "date" and kind is None and not order and any(map(is_ambiguous, values.texts)):
        return set_aside(series, "dates that could be day first or month first; convert them to use them")
    words = answers.declined(values) if guess else []
    column = numeric_column(series, content, kind, guess, Notation(order, tuple(words)))
    column = guessed(column, "no answer", quoted(words)) if words else column
    marks = sorted(filter(is_missing_mark, labels.texts))
    reason = f"{column.reason}; {quoted(marks)} read as missing" if marks else column.reason
    if words and content == "number" and holds_typed_numbers(series):
        return replace(column, reason=reason, dtype="float64")
    return replace(column, reason=reason, from_text=True, date_order=order)


def _is_number(text: str) -> bool:
    return not math.isnan(parse_number(text))


def _mark_tick_boxes(
    frame: pd.DataFrame, columns: list[Column], chosen: Mapping[str, Choice], record: Provenance
) -> None:
    """Neighbours help to tell a box from a constant with gaps, so this comes after the single columns."""
    candidates = {}
    for position, column in enumerate(columns):
        is_plain = column.reason.startswith(CONSTANT) or (column.loose and len(column.levels) <= 3)
        if is_plain and column.name not in chosen and (labels := answers.single_mark(frame[column.name])):
            candidates[position] = f"{column.name} {record.questions.get(column.name, '')}", labels
    for position in find_tick_boxes(candidates):
        columns[position] = answers.tick_column(frame.iloc[:, position], candidates[position][1].texts[0])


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

"""Columns of labels that are more than labels: scales, measurements, lists of choices and tick boxes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..files.non_answers import declines, is_non_answer, is_off_scale
from ..files.text import is_missing_mark, parse_number, quoted, text_of
from ..table.column import NO_YES, Column, Kind
from ..table.label_forms import are_ticks
from ..table.labels import Labels
from ..table.numeric import Content, Notation, content_of
from ..table.quantities import Measured, find_units, shown_unit
from .answer_scales import MAX_LABELS, Scale, find_scale
from .choices import Choices, find_choices
from .plain_columns import (
    CHOSEN,
    MAX_ORDINAL_VALUES,
    check_ordinal_size,
    labelled_column,
    numeric_column,
    set_aside,
)
from .refusal_codes import CODES, refusal_codes
from .spellings import merge_spellings
from .topics import guessed


def answers_column(series: pd.Series, labels: Labels, kind: Kind | None, decimal: str) -> Column:
    """A column of text in no declared order. `decimal` is its file's mark."""
    values = labels.without(is_missing_mark)
    if measured := find_units(values):
        return _measured_column(series, values, measured, kind, decimal)
    merged, alike, kept_apart = merge_spellings(labels)
    if scale := find_scale(merged.texts):
        column = _scale_column(series, merged, scale, kind)
    elif kind is None and (choices := find_choices(values)):
        return choices_column(series, choices, asked=False)
    else:
        column = replace(labelled_column(series, merged, "text", kind), loose=True)
    if column.kind == "ignore":
        return labelled_column(series, labels, "text", kind) if column.is_id else replace(column, loose=False)
    column = guessed(column, "spellings", quoted(sorted(alike))) if alike else column
    return guessed(column, "case", quoted(sorted(kept_apart))) if kept_apart else column


def ordered_column(series: pd.Series, labels: Labels, content: Content, codes: Mapping[str, str]) -> Column:
    """An ordered categorical, without the categories that give no answer. `codes` are its file's."""
    categories = list(dict.fromkeys(map(text_of, series.cat.categories)))
    scale = find_scale(categories) if content == "text" else None
    numbers = np.array([parse_number(codes.get(text, text)) for text in categories])
    far = refusal_codes(numbers) if np.isfinite(numbers).all() and len(numbers) else []
    off = [
        text
        for text, number in zip(categories, numbers, strict=True)
        if is_non_answer(text)
        or (number in far and "other" not in text.lower())
        or (scale is not None and text in scale.off_scale and not _is_inside(text, categories, scale.steps))
    ]
    column = labelled_column(series, labels.without(off.__contains__), content, None)
    if column.kind == "ignore":
        return labelled_column(series, labels, content, None)
    if codes:  # a file's labels make up the scale, whether or not anyone chose them
        column = replace(column, levels=tuple(text for text in categories if text not in off))
    return _without(column, off, labels)


def stated_column(series: pd.Series, levels: tuple[str, ...], guess: bool) -> Column:
    """An ordinal column with the levels that the user lists."""
    name, labels = str(series.name), Labels.of(series)
    check_ordinal_size(name, len(levels))
    listed = Column(name, "ordinal", levels=levels, loose=True)
    found = {text: listed.find_level(text) for text in labels.texts}
    unlisted = [text for text, position in found.items() if position is None]
    if unknown := [t for t in unlisted if not (is_missing_mark(t) or (guess and _is_no_step(t)))]:
        raise ValueError(
            f"Column {name!r} has {quoted(sorted(unknown))}, which its levels do not list: "
            f"{quoted(list(levels), 10)}. Add it to column_types (--levels), or empty those cells."
        )
    # Levels are spelled as the table spells them, so that filled cells match their neighbours.
    by_use = sorted(zip(labels.counts().tolist(), labels.texts, strict=True))
    spelled = {found[text]: text for _, text in by_use if found[text] is not None}
    if len(spelled) < 2:
        return labelled_column(series, labels.without(unlisted.__contains__), "text", "ordinal")
    levels = tuple(spelled.get(k, level) for k, level in enumerate(levels))
    content = content_of(series)
    if content == "number" and np.isnan([parse_number(level) for level in levels]).any():
        raise ValueError(
            f"Column {name!r} holds numbers, but not all its levels are: {quoted(list(levels))}."
        )
    column = replace(listed, reason=CHOSEN, levels=levels, content=content, dtype=str(series.dtype))
    if isinstance(series.dtype, pd.CategoricalDtype):
        categories = tuple(dict.fromkeys([*map(text_of, series.cat.categories), *levels]))
        column = replace(column, categories=categories, ordered=bool(series.cat.ordered))
    return _without(column, unlisted, labels)


def choices_column(series: pd.Series, found: Choices, asked: bool) -> Column:
    column = Column(
        str(series.name),
        "choices",
        CHOSEN if asked else f"{len(found.common)} yes/no facts",
        pooled=found.rare,
        content="text",
        dtype=str(series.dtype),
        choices=found.common,
        separator=found.separator,
        blank_is_none=found.blank_is_none,
    )
    particulars = f"parted by {found.separator!r}; a blank is {'none' if found.blank_is_none else 'missing'}"
    rare = f"; {len(found.rare):,} rare choice(s) left out" if found.rare else ""
    return guessed(column, "choices", particulars + rare)


def single_mark(series: pd.Series) -> Labels | None:
    """The column as one label and blanks, if that is all it holds."""
    labels = merge_spellings(Labels.of(series))[0]
    if 1 < len(labels.texts) <= 3 and are_ticks(labels.texts):
        return Labels([labels.texts[labels.counts().argmax()]], np.minimum(labels.codes, 0))
    return labels if len(labels.texts) == 1 else None


def tick_column(series: pd.Series, mark: str) -> Column:
    name, content, dtype = str(series.name), content_of(series), str(series.dtype)
    return guessed(
        Column(name, "categorical", "", NO_YES, content=content, dtype=dtype, tick=mark), "tick box"
    )


def declined(labels: Labels) -> list[str]:
    """The words among numbers or dates that give no answer."""
    return sorted(text for text in labels.texts if text[0].isalpha() and declines(text))


def _measured_column(
    series: pd.Series, values: Labels, found: Measured, kind: Kind | None, decimal: str
) -> Column:
    units = [shown_unit(form) for form in found.forms]
    if len(units) > 1:
        if kind == "continuous":
            raise ValueError(f"Column {series.name!r} has mixed units: {quoted(units)}. Convert them to one.")
        if kind is None and len(values.texts) > MAX_ORDINAL_VALUES:
            return guessed(set_aside(series, ""), "mixed units", quoted(units))
        return guessed(labelled_column(series, values, "text", kind), "mixed units", quoted(units))
    words = declined(values)
    notation = Notation("", tuple(words), found.forms[0], found.decimal or decimal)
    column = numeric_column(series, "number", kind, True, notation)
    if column.kind == "ignore":
        return column
    column = replace(column, from_text=True, unit=notation.unit, decimal=notation.decimal)
    column = guessed(column, "unit", quoted(units))
    return guessed(column, "no answer", quoted(words)) if words else column


def _scale_column(series: pd.Series, labels: Labels, scale: Scale, kind: Kind | None) -> Column:
    column = replace(
        labelled_column(series, labels, "text", "ordinal"),
        reason=CHOSEN if kind else "",
        levels=tuple(scale.steps),
        codes=tuple(scale.numbers),
        loose=True,
    )
    order = " < ".join(quoted([step]) for step in scale.steps)
    return _without(guessed(column, "scale", order), scale.off_scale, labels)


def _without(column: Column, off: Sequence[str], labels: Labels) -> Column:
    """`column` with the labels `off` its scale as missing."""
    column = replace(column, missing=tuple(off))
    used = sorted(set(off).intersection(labels.texts))
    return guessed(column, "no answer", quoted(used, MAX_LABELS)) if used else column


def _is_no_step(text: str) -> bool:
    return is_off_scale(text) or parse_number(text) in CODES


def _is_inside(text: str, order: list[str], steps: list[str]) -> bool:
    places = [order.index(step) for step in steps]
    return min(places) < order.index(text) < max(places)

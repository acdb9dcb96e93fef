"""Numbers written with a unit, such as "39.1 mm", "70kg" and "$12"."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...files.non_answers import declines
from ...files.notation import proven_decimal
from ...files.text import quoted
from ...table.column import Column
from ...table.labels import Labels, few_strays, probe
from ...table.numeric import Notation
from ...table.quantities import KNOWN_UNITS, shown_unit, split_quantity
from ..guess import AS_LABELS, Draft, Guess, Text, Topic
from ..plain_columns import (
    MAX_ORDINAL_VALUES,
    labelled_column,
    numeric_column,
    set_aside,
)
from .declined import NO_ANSWER, declining

_UNIT = Topic("unit", "numbers in {}", f"To keep the text, {AS_LABELS}", False)
_MIXED = Topic("mixed units", "mixed units ({}), so not read as numbers", "Convert them to one unit", True)
_FEW_VALUES = 12


class Measured(NamedTuple):
    forms: list[str]  # one for each unit, commonest first
    decimal: str  # empty if the cells do not show it


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.worded():
        if found := find_units(text.values):
            yield _measured_column(text, found, draft.record.options.get("decimal", "."))


def _measured_column(text: Text, found: Measured, decimal: str) -> Column:
    series, values, kind = text.series, text.values, text.kind
    units = [shown_unit(form) for form in found.forms]
    if len(units) > 1:
        if kind == "continuous":
            raise ValueError(f"Column {series.name!r} has mixed units: {quoted(units)}. Convert them to one.")
        if kind is None and len(values.texts) > MAX_ORDINAL_VALUES:
            return _MIXED.noted(set_aside(series, ""), quoted(units))
        return _MIXED.noted(labelled_column(series, values, "text", kind), quoted(units))
    words = declining(values)
    notation = Notation("", tuple(words), found.forms[0], found.decimal or decimal)
    column = numeric_column(series, "number", kind, notation)
    if column.kind == "ignore":
        return column
    column = replace(column, from_text=True, unit=notation.unit, decimal=notation.decimal)
    column = _UNIT.noted(column, quoted(units))
    return NO_ANSWER.noted(column, quoted(words)) if words else column


def find_units(labels: Labels) -> Measured | None:
    """The units, if the labels are measurements, unlike the seats "12A" and "14C"."""
    if sum(map(bool, map(split_quantity, sample := probe(labels.texts)))) < max(1, len(sample) / 2):
        return None
    parts, counts = [split_quantity(text) for text in labels.texts], labels.counts()
    parsed = np.array([part is not None for part in parts])
    if (~parsed).sum() <= _FEW_VALUES:
        parsed[~parsed] = [declines(text) for text in compress(labels.texts, ~parsed)]
    if not (parsed.all() or (parsed.sum() > _FEW_VALUES and few_strays(counts, parsed))):
        return None
    uses: Counter[tuple[str, str]] = Counter()
    for part, count in zip(parts, counts.tolist(), strict=True):
        if part and part.unit:
            uses[part.unit, part.form] += count
    forms: dict[str, str] = {}
    for unit, form in sorted(uses, key=lambda key: (-uses[key], key)):
        forms.setdefault(unit, form)
    numbers = [part.number for part in parts if part]
    if not forms or len(set(numbers)) < 2 or any(re.fullmatch(r"0\d+", number) for number in numbers):
        return None
    if not _are_units(forms, numbers, uses.total() / counts.sum()):
        return None
    return Measured(list(forms.values()), proven_decimal(numbers) or "")


def _are_units(forms: dict[str, str], numbers: list[str], share_with_unit: float) -> bool:
    fractional = any("." in number or "," in number for number in numbers)
    varied = fractional or len(set(numbers)) > _FEW_VALUES
    if len(forms) > 1:
        return sum(unit in KNOWN_UNITS for unit in forms) > len(forms) / 2 or (fractional and len(forms) <= 3)
    ((unit, form),) = forms.items()
    if re.fullmatch(r"\{\}[A-Z]", form):
        return fractional  # 3G and 4G are names
    if unit in KNOWN_UNITS:
        return unit != "%" or share_with_unit >= 0.5  # 5% among fractions is on another scale
    is_one_word = form.startswith("{} ") and len(form.split()) == 2
    return share_with_unit >= 0.9 and (fractional or is_one_word or (varied and len(form.split()) == 1))


GUESS = Guess(_claim, (_UNIT, _MIXED))

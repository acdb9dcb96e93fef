"""The kind of a column of numbers or of labels, going by its values as they are."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ..files import limits
from ..files.dates import find_order, is_ambiguous
from ..files.text import is_missing_mark, natural_order, quoted, text_of
from ..table.column import Column, Kind
from ..table.identifiers import named_like_id, numeric_id_reason
from ..table.labels import Labels
from ..table.numeric import PLAIN, Content, Notation, to_numbers
from ..table.restore import clock_form
from .guess import Draft, Text

MAX_ORDINAL_VALUES = 12
MAX_CATEGORIES = 30
CHOSEN = "set by you"
CONSTANT = "constant"
_EMPTY = "empty"
_PROBE_SIZE = 256


def set_aside(series: pd.Series, reason: str, is_id: bool = False) -> Column:
    return Column(str(series.name), "ignore", reason, is_id=is_id, dtype=str(series.dtype))


def numeric_column(
    series: pd.Series, content: Content, kind: Kind | None, notation: Notation = PLAIN
) -> Column:
    name = str(series.name)
    numbers = to_numbers(series, content, name, notation)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) == 0:
        return set_aside(series, _EMPTY)
    whole = series.dtype.kind in "iu" or bool((numbers == np.rint(numbers)).all())
    counts_things = whole and content == "number"
    if kind is None and counts_things and len(numbers) > 1 and (why := numeric_id_reason(series, numbers)):
        return set_aside(series, why, is_id=True)
    if numbers.min() == numbers.max():
        return set_aside(series, CONSTANT)
    if kind == "ordinal":
        check_ordinal_size(name, len(pd.unique(numbers)))
    if kind is not None:
        reason = CHOSEN
    elif counts_things and (count := _count_if_few(numbers)):
        kind, reason = "ordinal", f"{count} distinct whole numbers"
    else:
        kind, reason = "continuous", f"{content}s"
    dtype = _name_of(series.dtype)
    return Column(name, kind, reason, content=content, whole=whole, dtype=dtype, missing=notation.missing)


def retyped(column: Column, series: pd.Series, missing: tuple[str, ...]) -> Column:
    """A column of numbers, typed again with more of its values as `missing`."""
    notation = Notation(column.date_order, column.missing + missing, column.unit, column.decimal)
    plain = numeric_column(series, column.content, None, notation)
    if plain.kind == "ignore":
        return plain
    reason = plain.reason + "".join(column.reason.partition("; ")[1:])
    return replace(column, kind=plain.kind, reason=reason, whole=plain.whole, missing=plain.missing)


def plain_texts(draft: Draft) -> Iterator[Column]:
    for text in draft.texts.values():
        is_worded = text.content == "text"
        yield (
            labelled_column(text.series, text.labels, "text", text.kind)
            if is_worded
            else spelled_column(text)
        )


def spelled_column(text: Text, missing: tuple[str, ...] = ()) -> Column:
    """Text that spells numbers, dates or durations."""
    spelled = text.values.texts
    order = find_order(spelled) if text.content == "date" else ""
    if text.content == "date" and text.kind is None and not order and any(map(is_ambiguous, spelled)):
        return set_aside(
            text.series, "dates that could be day first or month first; convert them to use them"
        )
    column = numeric_column(text.series, text.content, text.kind, Notation(order, missing))
    marks = sorted(filter(is_missing_mark, text.labels.texts))
    reason = f"{column.reason}; {quoted(marks)} read as missing" if marks else column.reason
    clock = _clock_form(text) if text.content == "duration" else ""
    return replace(column, reason=reason, from_text=True, date_order=order, clock=clock)


def _clock_form(text: Text) -> str:
    if pd.api.types.infer_dtype(text.series.dropna()) == "time":
        return "time"
    return clock_form(text.values.texts)


def _name_of(dtype: object) -> str:
    return _numpy_name(dtype) if isinstance(dtype, np.dtype) else str(dtype)


_numpy_name = cache(str)  # NumPy spells a type in Python, which shows in a wide table


def _probe(numbers: np.ndarray) -> np.ndarray:
    return numbers[:: max(1, len(numbers) // _PROBE_SIZE)]


def is_plainly_continuous(numbers: np.ndarray) -> bool:
    """Two different fractions settle it, so most columns need no pass over their rows."""
    probe = _probe(numbers)
    probe = probe[np.floor(probe) < probe]
    return len(probe) > 1 and bool(probe[0] != probe[-1] or (probe != probe[0]).any())


def _count_if_few(numbers: np.ndarray) -> int | None:
    if len(pd.unique(_probe(numbers))) > MAX_ORDINAL_VALUES:
        return None
    count = len(pd.unique(numbers))
    return count if count <= MAX_ORDINAL_VALUES else None


def check_ordinal_size(name: str, count: int) -> None:
    if count > limits.MAX_ORDINAL_LEVELS:
        raise ValueError(
            f"Column {name!r} has {count:,} levels; the limit for an ordinal column is "
            f"{limits.MAX_ORDINAL_LEVELS:,}. Set its type to 'continuous' or 'ignore'."
        )


def labelled_column(series: pd.Series, labels: Labels, content: Content, kind: Kind | None) -> Column:
    name = str(series.name)
    if len(labels.texts) < 2:
        return set_aside(series, CONSTANT if labels.texts else _EMPTY)
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    ordered = is_category and bool(series.cat.ordered)
    if kind is not None:
        reason = CHOSEN
    elif ordered:
        kind, reason = "ordinal", f"{len(labels.texts)} ordered categories"
    elif content == "bool":
        kind, reason = "categorical", "true or false"
    elif unusable := _unusable_labels(series, labels):
        return unusable
    else:
        kind, reason = "categorical", f"{len(labels.texts):,} labels"

    categories = tuple(dict.fromkeys(map(text_of, series.cat.categories))) if is_category else ()
    used = set(labels.texts)
    levels = [text for text in categories if text in used] or sorted(used, key=natural_order)
    pooled: tuple[str, ...] = ()
    if kind == "ordinal":
        check_ordinal_size(name, len(levels))
    elif len(levels) > MAX_CATEGORIES:
        pooled = _rare_labels(labels)
        common = used.difference(pooled)
        pool = f"({len(pooled):,} rare levels)"
        while pool in used:
            pool = f"({pool})"
        levels = [*(text for text in levels if text in common), pool]
        reason += f"; the {len(pooled):,} rarest pooled"
    return Column(
        name,
        kind,
        reason,
        tuple(levels),
        pooled=pooled,
        content=content,
        dtype=str(series.dtype),
        categories=categories,
        ordered=ordered,
    )


def _unusable_labels(series: pd.Series, labels: Labels) -> Column | None:
    """The column set aside, if its labels repeat too seldom to group rows."""
    counts = labels.counts()
    distinct, filled = len(counts), int(counts.sum())
    if distinct <= filled / 2:
        return None
    is_prose = np.mean([len(text.split()) for text in labels.texts[:100_000]]) >= 4
    if distinct == filled >= 0.9 * len(series) and (not is_prose or named_like_id(str(series.name))):
        return set_aside(series, "row ID: no value repeats", is_id=True)
    in_common_labels = np.sort(counts[counts > 1])[-MAX_CATEGORIES:].sum()
    if distinct == filled or (distinct > MAX_CATEGORIES and in_common_labels < filled / 4):
        if is_prose and not named_like_id(str(series.name)):
            return set_aside(series, "free text")
        return set_aside(series, "few values repeat", is_id=named_like_id(str(series.name)))
    return None


def _rare_labels(labels: Labels) -> tuple[str, ...]:
    ranked = sorted(zip((-labels.counts()).tolist(), labels.texts, strict=True))
    repeated = sum(count < -1 for count, _ in ranked)
    kept = min(repeated or MAX_CATEGORIES, MAX_CATEGORIES - 1)
    return tuple(text for _, text in ranked[kept:])

"""Decide what kind each column is."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..files import limits
from ..files.dates import find_order, is_ambiguous, looks_like_date
from ..files.text import is_missing_mark, natural_order, parse_number, quoted, text_of
from .identifiers import named_like_id, numeric_id_reason
from .labels import Labels, are_codes, few_strays, probe
from .numeric import Content, content_of, to_numbers
from .schema import KINDS, Column, Kind, Schema

MAX_ORDINAL_VALUES = 12
MAX_CATEGORIES = 30
_PROBE_SIZE = 256
_CHOSEN = "set by you"
_EMPTY = "empty"
_CONSTANT = "constant"


def infer_schema(frame: pd.DataFrame, column_types: Mapping[Any, str] | None, named: bool) -> Schema:
    """Give each column a kind, and the reason for it.

    Parameters
    ----------
    frame : DataFrame
        As returned by `as_frame`.
    column_types : mapping or None
        Kinds that override the inferred ones, by column name or position.
    named : bool
        Whether the original table named its columns.

    Returns
    -------
    Schema
    """
    chosen = resolve_column_types(column_types, frame.columns.tolist())
    return Schema(tuple(_infer_column(series, chosen.get(name)) for name, series in frame.items()), named)


def resolve_column_types(column_types: Mapping[Any, str] | None, names: Sequence[str]) -> dict[str, Kind]:
    """Check the user's choice of kinds, and key it by column name."""
    if column_types is None:
        return {}
    if not isinstance(column_types, Mapping):
        raise ValueError("column_types must map column names to kinds, such as {'zip': 'categorical'}.")
    known = set(names)
    chosen: dict[str, Kind] = {}
    for key, kind in column_types.items():
        if kind not in KINDS:
            raise ValueError(f"column_types gives {key!r} the unknown kind {kind!r}. Use one of {KINDS}.")
        if str(key) in known:
            name = str(key)
        elif isinstance(key, int | np.integer) and 0 <= key < len(names):
            name = names[int(key)]
        else:
            close = difflib.get_close_matches(str(key), names, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"column_types names {key!r}, which is not a column of the table.{hint}")
        if chosen.setdefault(name, kind) != kind:
            raise ValueError(f"column_types makes {name!r} both {chosen[name]} and {kind}.")
    return chosen


def _infer_column(series: pd.Series, kind: Kind | None) -> Column:
    if kind == "ignore":
        return _set_aside(series, _CHOSEN, is_id=_is_id(series))
    content = content_of(series)
    if content == "text" and _is_nested(series):
        return _set_aside(series, "lists or other nested values")
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    if kind == "categorical" or (kind != "continuous" and (is_category or content in ("bool", "interval"))):
        return _labelled_column(series, Labels.of(series), content, kind)
    if content in ("text", "interval"):
        return _text_column(series, kind)
    return _numeric_column(series, content, kind)


def _set_aside(series: pd.Series, reason: str, is_id: bool = False) -> Column:
    return Column(str(series.name), "ignore", reason, is_id=is_id, dtype=str(series.dtype))


def _is_id(series: pd.Series) -> bool:
    try:
        return _infer_column(series, None).is_id
    except (ValueError, TypeError):
        return False  # an ignored column may hold anything


def _is_nested(series: pd.Series) -> bool:
    return series.notna().any() and all(map(pd.api.types.is_list_like, series.dropna()))


def _numeric_column(series: pd.Series, content: Content, kind: Kind | None, date_order: str = "") -> Column:
    name = str(series.name)
    if series.dtype == np.float64 and kind is None and _is_plainly_continuous(series.to_numpy()):
        return Column(name, "continuous", "numbers")
    numbers = to_numbers(series, content, name, date_order)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) == 0:
        return _set_aside(series, _EMPTY)
    whole = bool((numbers == np.rint(numbers)).all())
    counts_things = whole and content == "number"
    if kind is None and counts_things and len(numbers) > 1 and (why := numeric_id_reason(series, numbers)):
        return _set_aside(series, why, is_id=True)
    if numbers.min() == numbers.max():
        return _set_aside(series, _CONSTANT)
    if kind == "ordinal":
        _check_ordinal_size(name, len(pd.unique(numbers)))
    if kind is not None:
        reason = _CHOSEN
    elif counts_things and (count := _count_if_few(numbers)):
        kind, reason = "ordinal", f"{count} distinct whole numbers"
    else:
        kind, reason = "continuous", f"{content}s"
    return Column(name, kind, reason, content=content, whole=whole, dtype=str(series.dtype))


def _probe(numbers: np.ndarray) -> np.ndarray:
    return numbers[:: max(1, len(numbers) // _PROBE_SIZE)]


def _is_plainly_continuous(numbers: np.ndarray) -> bool:
    """Two different fractions settle it, so most columns need no pass over their rows."""
    probe = _probe(numbers)
    fractions = probe[np.floor(probe) < probe]
    return len(fractions) > 1 and bool((fractions != fractions[0]).any())


def _count_if_few(numbers: np.ndarray) -> int | None:
    if len(pd.unique(_probe(numbers))) > MAX_ORDINAL_VALUES:
        return None
    count = len(pd.unique(numbers))
    return count if count <= MAX_ORDINAL_VALUES else None


def _check_ordinal_size(name: str, count: int) -> None:
    if count > limits.MAX_ORDINAL_LEVELS:
        raise ValueError(
            f"Column {name!r} has {count:,} levels; the limit for an ordinal column is "
            f"{limits.MAX_ORDINAL_LEVELS:,}. Set its type to 'continuous' or 'ignore'."
        )


def _text_column(series: pd.Series, kind: Kind | None) -> Column:
    labels = Labels.of(series)
    values = labels.without(is_missing_mark)
    content = content_of_text(values, str(series.name), kind, lambda text: not math.isnan(parse_number(text)))
    if content == "text":
        return _labelled_column(series, labels, content, kind)
    order = find_order(values.texts) if content == "date" else ""
    if content == "date" and kind is None and not order and any(map(is_ambiguous, values.texts)):
        return _set_aside(series, "dates that could be day first or month first; convert them to use them")
    column = _numeric_column(series, content, kind, order)
    marks = sorted(filter(is_missing_mark, labels.texts))
    reason = f"{column.reason}; {quoted(marks)} read as missing" if marks else column.reason
    return replace(column, reason=reason, from_text=True, date_order=order)


def content_of_text(
    values: Labels, name: str, kind: Kind | None, is_number: Callable[[str], bool]
) -> Content:
    """What the text spells. Stray words do not change the answer: reading the values then names them."""
    spellings: dict[Content, Callable[[str], bool]] = {"number": is_number, "date": looks_like_date}
    for content, is_one in spellings.items():
        if not any(map(is_one, probe(values.texts))):
            continue
        parsed = np.array([is_one(text) for text in values.texts])
        if kind is None and content == "number" and are_codes(values.texts, parsed):
            return "text"
        tolerant = kind != "ordinal" and not named_like_id(name)
        if parsed.all() or (tolerant and few_strays(values.counts(), parsed)):
            return content
    return "number" if kind == "continuous" else "text"


def _labelled_column(series: pd.Series, labels: Labels, content: Content, kind: Kind | None) -> Column:
    name = str(series.name)
    if len(labels.texts) < 2:
        return _set_aside(series, _CONSTANT if labels.texts else _EMPTY)
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    ordered = is_category and bool(series.cat.ordered)
    if kind is not None:
        reason = _CHOSEN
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
        _check_ordinal_size(name, len(levels))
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
        return _set_aside(series, "row ID: no value repeats", is_id=True)
    in_common_labels = np.sort(counts[counts > 1])[-MAX_CATEGORIES:].sum()
    if distinct == filled or (distinct > MAX_CATEGORIES and in_common_labels < filled / 4):
        if is_prose and not named_like_id(str(series.name)):
            return _set_aside(series, "free text")
        return _set_aside(series, "few values repeat", is_id=named_like_id(str(series.name)))
    return None


def _rare_labels(labels: Labels) -> tuple[str, ...]:
    ranked = sorted(zip((-labels.counts()).tolist(), labels.texts, strict=True))
    repeated = sum(count < -1 for count, _ in ranked)
    kept = min(repeated or MAX_CATEGORIES, MAX_CATEGORIES - 1)
    return tuple(text for _, text in ranked[kept:])

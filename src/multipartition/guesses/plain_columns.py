"""The kind of a column of numbers or of labels, going by its values as they are."""

from functools import cache

import numpy as np
import pandas as pd

from ..files import limits
from ..files.text import natural_order, text_of
from ..table.column import Column, Kind
from ..table.identifiers import named_like_id, numeric_id_reason
from ..table.labels import Labels
from ..table.numeric import PLAIN, Content, Notation, to_numbers
from .refusal_codes import CODES, refusal_codes
from .topics import guessed

MAX_ORDINAL_VALUES = 12
MAX_CATEGORIES = 30
CHOSEN = "set by you"
CONSTANT = "constant"
_EMPTY = "empty"
_PROBE_SIZE = 256


def set_aside(series: pd.Series, reason: str, is_id: bool = False) -> Column:
    return Column(str(series.name), "ignore", reason, is_id=is_id, dtype=str(series.dtype))


def numeric_column(
    series: pd.Series, content: Content, kind: Kind | None, guess: bool, notation: Notation = PLAIN
) -> Column:
    """With `guess`, refusal codes are taken out first, unless the user has set the `kind`."""
    name = str(series.name)
    numbers = to_numbers(series, content, name, notation)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) == 0:
        return set_aside(series, _EMPTY)
    whole = series.dtype.kind in "iu" or bool((numbers == np.rint(numbers)).all())
    counts_things = whole and content == "number"
    if kind is None and counts_things and len(numbers) > 1 and (why := numeric_id_reason(series, numbers)):
        return set_aside(series, why, is_id=True)
    low, high = float(numbers.min()), float(numbers.max())
    if low == high:
        return set_aside(series, CONSTANT)
    ends_in_code = low in CODES or high in CODES
    if ends_in_code and guess and kind is None and content == "number" and (codes := refusal_codes(numbers)):
        texts = tuple(map(text_of, codes))
        notation = notation._replace(missing=notation.missing + texts)
        return guessed(numeric_column(series, content, kind, False, notation), "codes", ", ".join(texts))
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


def _name_of(dtype: object) -> str:
    return _numpy_name(dtype) if isinstance(dtype, np.dtype) else str(dtype)


_numpy_name = cache(str)  # NumPy spells a type in Python, which shows in a wide table


def _probe(numbers: np.ndarray) -> np.ndarray:
    return numbers[:: max(1, len(numbers) // _PROBE_SIZE)]


def is_plainly_continuous(numbers: np.ndarray) -> bool:
    """Two different fractions and no refusal code settle it, so most columns need no pass over their rows."""
    probe = _probe(numbers)
    is_fraction = np.floor(probe) < probe
    if not is_fraction.all():
        if not CODES.isdisjoint(probe[~is_fraction].tolist()):
            return False
        probe = probe[is_fraction]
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

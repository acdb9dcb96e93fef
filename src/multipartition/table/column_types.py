"""The user's word on what each column is."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from ..files.text import quoted, text_of
from .column import KINDS, Column, Kind
from .column_keys import positions_of

# A kind, an ordinal column's levels in order, or a column of an earlier fit to be read as it was then.
Choice = Kind | tuple[str, ...] | Column


def resolve_column_types(column_types: Mapping[Any, Any] | None, names: Sequence[str]) -> dict[str, Choice]:
    """Check the user's choices, and key them by column name."""
    if column_types is None:
        return {}
    if not isinstance(column_types, Mapping):
        raise ValueError("column_types must map column names to kinds, such as {'zip': 'categorical'}.")
    kinds = [_checked(key, value) for key, value in column_types.items()]
    chosen: dict[str, Choice] = {}
    for position, kind in zip(positions_of(list(column_types), names, "column_types"), kinds, strict=True):
        name = names[position]
        if chosen.setdefault(name, kind) != kind:
            raise ValueError(f"column_types makes {name!r} both {chosen[name]} and {kind}.")
    return chosen


def _checked(key: Any, value: Any) -> Choice:
    if isinstance(value, Column) or (isinstance(value, str) and value in KINDS):
        return value
    if isinstance(value, str | bytes | Set | Mapping) or not isinstance(value, Iterable):
        raise ValueError(
            f"column_types gives {key!r} the unknown kind {value!r}. "
            f"Use one of {KINDS}, or a list of the levels in their order."
        )
    levels = tuple(map(text_of, value))
    if len(levels) < 2 or not all(levels):
        raise ValueError(f"column_types must give {key!r} at least two levels, none of them blank.")
    if len(set(levels)) < len(levels):
        repeated = sorted({level for level in levels if levels.count(level) > 1})
        raise ValueError(f"column_types lists a level of {key!r} more than once: {quoted(repeated)}.")
    return levels

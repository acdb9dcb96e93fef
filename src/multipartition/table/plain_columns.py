"""The fast path for columns of plainly written numbers or ISO dates, which Arrow converts at once."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from .dates import parse_date
from .labels import MISSING_MARKS, is_missing_mark
from .notation import proven_decimal

_USUAL_MARKS = {spelling for mark in MISSING_MARKS for spelling in (mark, mark.upper())} | {"", "NaN", "None"}
_WHOLE_NUMBER = r"^-?(0|[1-9]\d{0,17})$"
_PROBE_SIZE = 16


def convert_plain(
    column: pa.ChunkedArray, missing: Collection[str], decimal: str | None
) -> tuple[pa.ChunkedArray, str | None] | None:
    """The typed column and the decimal mark that it proves; None if its cells need a closer look."""
    is_missing = pc.is_in(column, pa.array([*_USUAL_MARKS, *missing]))
    if pc.any(is_missing).as_py():
        column = pc.if_else(is_missing, None, column)
    probe = [text for text in column.drop_null()[:_PROBE_SIZE].to_pylist() if not is_missing_mark(text)]
    if not probe:
        return None
    try:
        if mark := proven_decimal(probe):
            if decimal not in (None, mark) or (mark == "," and _any_contains(column, ".")):
                return None
            return pc.cast(pc.replace_substring(column, ",", ".") if mark == "," else column, "float64"), mark
        if probe[0].lstrip("-").isdigit() and pc.all(pc.match_substring_regex(column, _WHOLE_NUMBER)).as_py():
            return pc.cast(column, "int64"), None
        if probe[0][4:5] == "-" and parse_date(probe[0]):
            return pc.cast(column, pa.timestamp("us")), None
    except pa.ArrowInvalid:
        pass
    return None


def _any_contains(column: pa.ChunkedArray, text: str) -> bool:
    return pc.any(pc.match_substring(column, text)).as_py()

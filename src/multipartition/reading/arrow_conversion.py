"""The fast path for columns of plainly written numbers or ISO dates, which Arrow converts at once."""

from collections.abc import Collection
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from ..files.dates import parse_date
from ..files.notation import proven_decimal
from ..files.text import DOUBTFUL_MARKS, MISSING_MARKS

_USUAL_MARKS = {spelling for mark in MISSING_MARKS - DOUBTFUL_MARKS for spelling in (mark, mark.upper())} | {
    "",
    "NaN",
}
_WHOLE_NUMBER = r"^-?(0|[1-9]\d{0,17})$"
_PROBE_SIZE = 16


def convert_plain(
    column: pa.ChunkedArray, missing: Collection[str], decimal: str | None
) -> tuple[pa.ChunkedArray, str | None] | None:
    """The typed column and the decimal mark that it proves; None if its cells need a closer look."""
    is_missing = pc.is_in(column, pa.array([*_USUAL_MARKS, *missing]))
    if pc.any(is_missing).as_py():
        column = pc.if_else(is_missing, None, column)
    probe = _first_cells(column)
    if not probe:
        return None
    try:
        if probe[0][4:5] == "-" and parse_date(probe[0]):
            return _as_dates(column), None
        mark = proven_decimal(probe)
        if mark is None and probe[0].lstrip("-").isdigit():
            is_whole = pc.match_substring_regex(column, _WHOLE_NUMBER)
            if pc.all(is_whole).as_py():
                return pc.cast(column, "int64"), None
            mark = proven_decimal(_first_cells(column.filter(pc.invert(is_whole))))
        if mark == "." and decimal != ",":
            return pc.cast(column, "float64"), mark
        if mark == "," and decimal != "." and not pc.any(pc.match_substring(column, ".")).as_py():
            return pc.cast(pc.replace_substring(column, ",", "."), "float64"), mark
    except pa.ArrowInvalid:
        pass
    return None


def _first_cells(column: pa.ChunkedArray) -> list[str]:
    return column.drop_null()[:_PROBE_SIZE].to_pylist()


def _as_dates(column: pa.ChunkedArray) -> pa.ChunkedArray:
    # Arrow reads nine decimals, or an offset, only into a type that has them.
    for exact in (pa.timestamp("us"), pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        with suppress(pa.ArrowInvalid):
            pc.cast(column.drop_null()[:_PROBE_SIZE], exact)
            break
    return pc.cast(column, exact).cast(pa.timestamp("us"), safe=False)

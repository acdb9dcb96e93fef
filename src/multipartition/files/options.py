"""The choices that settle how a file is read, and how messages name them."""

import codecs
import warnings
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from . import provenance


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_table`, checked. None means "work it out from the file"."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # a line number, or NO_HEADER
    missing: frozenset[str] | None = None
    date_order: str | None = None


NO_HEADER = 0


def check_options(
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = None,
    missing: str | Iterable[str] | None = None,
    date_order: str | None = None,
) -> ReadOptions:
    """Validate the keywords, which may be spelled as they are on a command line."""
    if encoding is not None:
        try:
            "".encode(encoding)
            encoding = codecs.lookup(encoding).name
        except LookupError:
            raise ValueError(f"Unknown encoding {encoding!r}. Try {flag('encoding', 'cp1252')}.") from None
    if delimiter is not None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n' or not delimiter.isascii():
            raise ValueError(f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if date_order not in (None, "dmy", "mdy"):
        raise ValueError(f"date_order (--date-order) must be 'dmy' or 'mdy', not {date_order!r}.")
    marks = None
    if missing is not None:
        marks = frozenset(str(mark).strip() for mark in ([missing] if isinstance(missing, str) else missing))
    return ReadOptions(sheet, encoding, delimiter, decimal, _header_line(header), marks, date_order)


def keywords_of(options: ReadOptions) -> dict[str, Any]:
    """The inverse of `check_options`, in plain JSON values."""
    given = {keyword: value for keyword, value in vars(options).items() if value is not None}
    if options.missing is not None:
        given["missing"] = sorted(options.missing)
    if options.sheet is not None and not isinstance(options.sheet, str):
        given["sheet"] = str(options.sheet)
    return given | ({"header": "none"} if options.header == NO_HEADER else {})


def flag(keyword: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    is_bare = str(value).isalnum() or str(value) in (".", ",")
    return f"{keyword}={value!r} (--{keyword.replace('_', '-')} {value if is_bare else repr(value)})"


def notify(message: str) -> None:
    """Tell the user about a guess, or about something left out."""
    if provenance.is_recording():
        provenance.current().notices.append(message)
    else:
        warnings.warn(message, UserWarning, stacklevel=2)


def mention_weight(assigned: Container[str]) -> None:
    """Name the weight that the file declares, unless the user has `assigned` that column a role."""
    if (name := provenance.current().weight) and name not in assigned:
        notify(
            f"The file declares {name!r} as its weight, but it is an ordinary column unless you pass it "
            f"as sample_weight (--weight {name}) or ignore it."
        )


def _header_line(header: int | str | None) -> int | None:
    if header is None:
        return None
    if header is False or header == "none":
        return NO_HEADER
    # 0 is refused because pandas users mean the first line by it, and others mean no header.
    if (header is True or str(header).isdecimal()) and int(header) >= 1:
        return int(header)
    raise ValueError(f"header must be a line number counted from 1, or 'none'; got {header!r}.")

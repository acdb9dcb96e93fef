"""The file formats, each behind the same small interface."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .options import ReadOptions
from .source import Source, read_source

if TYPE_CHECKING:
    from .text_table import TextTable


class Format(NamedTuple):
    """`module` has `read(content, options, expected)`, and is imported only for a file that needs it.

    It returns a frame if the format stores types, and otherwise a `TextTable`. `expected` holds the
    column names that a model knows, which help to find the header.
    """

    name: str
    module: str
    magic: bytes  # a pattern for the file's first bytes
    options: tuple[str, ...]  # the fields of `ReadOptions` that apply


_CELLS = ("decimal", "header", "missing", "date_order")
_CODES = ("encoding", "missing")
_STATA = rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x1f]"
_PORTABLE = rb"(?s).{40,44}ASCII SPSS PORT FILE|(?:[\r\n]*[^\r\n]){456}[\r\n]*SPSSPORT"
_SAS_DATA = Format("a SAS data set", "sas", rb"\x00{12}\xc2\xea\x81\x60", _CODES)
_SAS_TRANSPORT = Format("a SAS transport file", "sas", rb"HEADER RECORD\*{7}LIB", ("sheet", *_CODES))
_PARQUET = Format("Parquet", "parquet", rb"PAR1\x15", ())
_TEXT = Format("a text file", "delimited", b"", ("encoding", "delimiter", *_CELLS))
_FORMATS = (
    _PARQUET,
    Format("a workbook", "workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", ("sheet", *_CELLS)),
    Format("an SPSS file", "spss", rb"\$FL[23]@\(#\)", _CODES),
    Format("an SPSS portable file", "spss", _PORTABLE, ("missing",)),
    Format("a Stata file", "stata", _STATA, _CODES),
    _SAS_DATA,
    _SAS_TRANSPORT,
    _TEXT,
)
_NOT_READ = {
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog, which holds only labels. Name the data file beside it",
    rb"\*\*COMPRESSED\*\*": "from SAS's PROC CPORT, which only SAS reads. Save it as .sas7bdat or with XPORT",
    rb"(?s).{8}ENCRYPTEDSAV": "an SPSS file with a password. Save it without one",
}


class OpenFile(NamedTuple):
    format: Format
    content: Any
    path: Path | None

    def read(self, options: ReadOptions, expected: Collection[str]) -> "pd.DataFrame | TextTable":
        for keyword, value in vars(options).items():
            if value is not None and keyword not in self.format.options:
                raise ValueError(
                    f"{keyword} (--{keyword.replace('_', '-')}) does not apply to {self.format.name}."
                )
        module = import_module(f".{self.format.module}", __package__)
        with failures_named(self.format.name):
            if self.format in (_SAS_DATA, _SAS_TRANSPORT):
                return module.read(self.content, options, expected, self.path)
            return module.read(self.content, options, expected)


@contextmanager
def failures_named(what: str) -> Iterator[None]:
    """A parser can fail in any way on damaged bytes, and a panic in Rust is not even an `Exception`."""
    try:
        yield
    except (ValueError, OSError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise ValueError(
            f"The file cannot be read as {what}, and may be damaged ({type(error).__name__}: {error})."
        ) from error


def open_file(source: Source) -> OpenFile:
    """Tell the format. The result can be read more than once, though a stream cannot."""
    path = Path(source) if isinstance(source, str | os.PathLike) and source not in ("", "-") else None
    if path is not None and path.is_dir():
        return OpenFile(_PARQUET, path, path)
    if isinstance(content := read_source(source), str):
        return OpenFile(_TEXT, content, None)
    for magic, what in _NOT_READ.items():
        if re.match(magic, content):
            raise ValueError(f"The file is {what}.")
    found = next(each for each in _FORMATS if re.match(each.magic, content))
    return OpenFile(found, content, path and path.expanduser())

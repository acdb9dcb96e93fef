"""The file formats, each behind the same small interface."""

import os
import re
from collections.abc import Collection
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
SPSS = rb"\$FL[23]@\(#\)"
SAS_DATA = rb"\x00{12}\xc2\xea\x81\x60"
SAS_TRANSPORT = rb"HEADER RECORD\*{7}LIB"
_STATA = rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x1f]"
_SAS = Format("a SAS file", "statistical", SAS_DATA + b"|" + SAS_TRANSPORT, ("encoding", "missing"))
_PARQUET = Format("Parquet", "parquet", rb"PAR1\x15", ())
_TEXT = Format("a text file", "delimited", b"", ("encoding", "delimiter", *_CELLS))
_FORMATS = (
    _PARQUET,
    Format("a workbook", "workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", ("sheet", *_CELLS)),
    Format("an SPSS file", "statistical", SPSS, ("encoding", "missing")),
    Format("a Stata file", "statistical", _STATA, ("encoding", "missing")),
    _SAS,
    _TEXT,
)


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
        if self.format is _SAS and self.path is not None:
            beside = (self.path.with_suffix(".sas7bcat"), self.path.with_name("formats.sas7bcat"))
            return module.read_with_catalog(self.content, options, next(filter(Path.is_file, beside), None))
        return module.read(self.content, options, expected)


def open_file(source: Source) -> OpenFile:
    """Tell the format. The result can be read more than once, though a stream cannot."""
    path = Path(source) if isinstance(source, str | os.PathLike) and source not in ("", "-") else None
    if path is not None and path.is_dir():
        return OpenFile(_PARQUET, path, path)
    if isinstance(content := read_source(source), str):
        return OpenFile(_TEXT, content, None)
    found = next(each for each in _FORMATS if re.match(each.magic, content))
    return OpenFile(found, content, path and path.expanduser())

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
_PARQUET = Format("Parquet", "parquet", rb"PAR1\x15", ())
_TEXT = Format("a text file", "delimited", b"", ("encoding", "delimiter", *_CELLS))
_FORMATS = (
    _PARQUET,
    Format("a workbook", "workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", ("sheet", *_CELLS)),
    _TEXT,
)


def read_file(source: Source, options: ReadOptions, expected: Collection[str]) -> "pd.DataFrame | TextTable":
    content: Any
    if isinstance(source, str | os.PathLike) and source not in ("", "-") and os.path.isdir(source):
        content, found = Path(source), _PARQUET
    elif isinstance(content := read_source(source), str):
        found = _TEXT
    else:
        found = next(each for each in _FORMATS if re.match(each.magic, content))
    for keyword, value in vars(options).items():
        if value is not None and keyword not in found.options:
            raise ValueError(f"{keyword} (--{keyword.replace('_', '-')}) does not apply to {found.name}.")
    return import_module(f".{found.module}", __package__).read(content, options, expected)

"""An SPSS file: .sav, .zsav or the portable .por."""

import re
from collections.abc import Collection

import pandas as pd

from .options import ReadOptions
from .readstat import described, reader, stored
from .spss_dictionary import Dictionary
from .statistical import Clock, frame_of

_CLOCKS = (
    Clock(r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*", 1, "1582-10-14"),
    Clock(r"[DM]?TIME[\d.]*", 1),
)
# The count of variables, the precision and the weight's name, each after its tag and with numbers in base 30.
_PORTABLE_WEIGHT = re.compile(rb"4[\dA-T]+/(?:5[\dA-T]+/)?6([1-8])/(.{8})")


def read(data: bytes, options: ReadOptions, expected: Collection[str]) -> pd.DataFrame:
    if not data.startswith(b"$FL"):
        return _read_portable(data, options)
    dictionary = Dictionary(data, options.encoding)
    read = reader("sav", data, options.encoding, user_missing=True)
    about = described(read)
    numeric = [name for name, kind in about.readstat_variable_types.items() if kind != "string"]
    file = stored(read, about, len(data), is_packed=data.startswith(b"$FL3"))
    return frame_of(file, len(data), options, _CLOCKS, weight=dictionary.weight_among(numeric))


def _read_portable(data: bytes, options: ReadOptions) -> pd.DataFrame:
    read = reader("por", data, None)
    found = _PORTABLE_WEIGHT.search(re.sub(rb"[\r\n]", b"", data[:2000]))
    weight = found[2][: int(found[1])].decode("latin-1") if found else None
    return frame_of(stored(read, described(read), len(data)), len(data), options, _CLOCKS, weight=weight)

"""Read a second file as a model's own file was read."""

import re
from dataclasses import replace

import pandas as pd

from ..files import provenance
from ..files.formats import OpenFile
from ..files.options import ReadOptions, check_options
from ..table.column import Column
from ..table.schema import Schema

_LAYOUT = ("sheet", "encoding", "delimiter", "header")


def inherited_options(file: OpenFile, given: ReadOptions, schema: Schema) -> tuple[ReadOptions, ReadOptions]:
    """`given` with the first file's missing marks; and with its layout too, where it applies to `file`."""
    earlier = {
        keyword: value
        for keyword, value in vars(check_options(**dict(schema.read_options))).items()
        if keyword in file.format.options and getattr(given, keyword) is None
    }
    if "encoding" in earlier and _shows_its_encoding(file.content):
        del earlier["encoding"]
    plain = replace(given, missing=earlier.get("missing", given.missing))
    return plain, replace(plain, **{keyword: earlier[keyword] for keyword in _LAYOUT if keyword in earlier})


def fits_model(frame: pd.DataFrame, schema: Schema) -> bool:
    """Whether most of the model's columns were found, with no header left among the rows."""
    used = [column.name for column in schema.inputs if column.kind != "ignore"]
    if len(names := [name for name in used if name in frame.columns]) <= len(used) / 2:
        return False
    return sum(str(frame[name].iloc[0]) == name for name in names) <= len(names) / 2


def with_fitted_codes(frame: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """Put back the code of each value label that the model does not know."""
    label_codes = provenance.current().label_codes
    for column in schema.inputs:
        if _has_times_as_labels(column) and column.name in frame and frame[column.name].dtype.kind == "m":
            frame[column.name] = (pd.Timestamp(0) + frame[column.name]).dt.time
        if column.kind == "ignore" or not (codes := label_codes.get(column.name)):
            continue
        if column.content == "number" and not column.levels:
            frame[column.name] = frame[column.name].astype(object).map(codes)
        elif column.codes:
            known = dict(zip(column.codes, column.levels, strict=True))
            known |= {code: code for code in column.missing}
            labels = {
                t: known.get(code, t) if column.find_level(t) is None else t for t, code in codes.items()
            }
            if any(old != new for old, new in labels.items()):
                frame[column.name] = frame[column.name].astype(object).map(labels)
    return frame


def _has_times_as_labels(column: Column) -> bool:
    """As models of release 0.2.0 have those of an SPSS, Stata or SAS file."""
    return bool(column.levels) and all(re.fullmatch(r"\d\d:\d\d:[\d.]+", level) for level in column.levels)


def _shows_its_encoding(content: bytes | str) -> bool:
    if isinstance(content, str) or content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return True
    try:
        return "\x00" not in content.decode()
    except UnicodeDecodeError:
        return False

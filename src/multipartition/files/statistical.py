"""An SPSS, Stata or SAS file as a frame, with its value labels and without its missing codes."""

import io
import re
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import provenance
from .formats import SAS_DATA, SAS_TRANSPORT, SPSS
from .limits import check_size, check_width
from .non_answers import is_non_answer
from .options import ReadOptions, flag, notify
from .text import is_missing_mark, meaning, quoted, text_of

_MOST_STEPS = 21


def read(data: bytes, options: ReadOptions, expected: Collection[str]) -> pd.DataFrame:
    return read_with_catalog(data, options, None)


def read_with_catalog(data: bytes, options: ReadOptions, catalog: Path | None) -> pd.DataFrame:
    """SAS keeps value labels in a file of their own, the `catalog`."""
    frame, about, value_labels = _parsed(data, options.encoding, catalog)
    record, columns, declined = provenance.current(), {}, []
    record.questions = {name: text for name, text in about.column_names_to_labels.items() if text}
    for name, cells in frame.items():
        cells = _typed(cells)
        labels = {
            code: label.strip() or text_of(code)
            for code, label in value_labels.get(name, {}).items()
            if isinstance(code, str) != (cells.dtype.kind in "iuf")  # not Stata's .a to .z, which are NaN
        }
        codes = _missing_codes(cells, labels, about.missing_ranges.get(name, []), options.missing or ())
        labels = {code: label for code, label in labels.items() if code not in codes}
        cells = cells.mask(cells.isin(codes)) if codes else cells
        if _is_coded(cells, labels):
            cells, record.label_codes[name] = _labelled(cells, labels, about.variable_measure.get(name))
        elif options.missing is None and (refusals := [c for c in labels if _declines(labels[c])]):
            declined += [name] if cells.isin(refusals).any() else []
            cells, codes = cells.mask(cells.isin(refusals)), codes + refusals
        if codes:
            record.missing_codes[name] = [text_of(code) for code in codes]
        columns[name] = cells
    if declined:
        notify(
            f"In {quoted(declined)}, numbers labelled as giving no answer were read as missing. "
            f"To keep them, use {flag('missing', '')}."
        )
    return pd.DataFrame(columns, copy=False)


def _parsed(data: bytes, encoding: str | None, catalog: Path | None) -> tuple[pd.DataFrame, Any, Any]:
    try:
        import pyreadstat
    except ImportError:
        raise ValueError("SPSS, Stata and SAS files need pyreadstat, which is not installed.") from None

    readers = {SPSS: "read_sav", SAS_DATA: "read_sas7bdat", SAS_TRANSPORT: "read_xport"}
    name = next((reader for magic, reader in readers.items() if re.match(magic, data)), "read_dta")
    reader, settings = getattr(pyreadstat, name), {"user_missing": True} if name == "read_sav" else {}
    try:
        about = reader(io.BytesIO(data), metadataonly=True, encoding=encoding)[1]
        check_width(about.number_columns)
        check_size(8 * about.number_columns * (about.number_rows or 0))
        frame, about = reader(io.BytesIO(data), encoding=encoding, dates_as_pandas_datetime=True, **settings)
        if catalog is None:
            return frame, about, about.variable_value_labels
        formats = pyreadstat.read_sas7bcat(str(catalog), encoding=encoding)[1].value_labels
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError) as error:
        files = "The file" if catalog is None else f"The file, or its catalog {catalog.name!r},"
        raise ValueError(
            f"{files} is damaged, cut short or in another encoding (--encoding): {error}"
        ) from error
    notify(f"Read the value labels from {catalog.name!r}.")
    return frame, about, {column: formats.get(key, {}) for column, key in about.variable_to_label.items()}


def _typed(cells: pd.Series) -> pd.Series:
    """These formats have no missing text but the empty one, and whole numbers with gaps come as objects."""
    if cells.dtype.kind != "O":
        return cells
    if pd.api.types.infer_dtype(cells) in (
        "integer",
        "integer-na",
        "floating",
        "mixed-integer-float",
        "empty",
    ):
        return cells.astype(np.float64)
    return cells.mask(cells.map(text_of) == "")


def _missing_codes(
    cells: pd.Series, labels: Mapping[Any, str], ranges: list[dict[str, Any]], listed: Collection[str]
) -> list[Any]:
    """The values that the file declares missing, or that the user lists by code or by label."""
    if not (ranges or listed) or cells.dtype.kind in "mM":
        return []
    meanings = set(map(meaning, listed))
    single = [span["lo"] for span in ranges if span["lo"] == span["hi"]]
    return [
        value
        for value in dict.fromkeys([*single, *labels, *cells.dropna().unique().tolist()])
        if any(span["lo"] <= value <= span["hi"] for span in ranges)
        or (listed and (labels.get(value) in listed or meaning(text_of(value)) in meanings))
    ]


def _declines(label: str) -> bool:
    return is_non_answer(label) or (label.lower() != "none" and is_missing_mark(label))


def _is_coded(cells: pd.Series, labels: Mapping[Any, str]) -> bool:
    """Whether the values stand for answers, unlike an age whose only label is "89 or older"."""
    answers = [code for code, label in labels.items() if not _declines(label)]
    if not answers or cells.dtype.kind in "mM":
        return False
    bare = cells[~cells.isin(list(labels))].dropna().unique()
    if len(bare) == 0 or cells.dtype.kind == "O":
        return True
    return len(answers) > 1 and len(bare) < _MOST_STEPS and bool((bare == np.rint(bare)).all())


def _labelled(
    cells: pd.Series, labels: Mapping[Any, str], measure: str | None
) -> tuple[pd.Series, dict[str, str]]:
    """The cells as categories in the order of their codes, and each category's code."""
    codes = sorted({*labels, *cells.dropna().unique().tolist()})
    names = [labels.get(code, text_of(code)) for code in codes]
    uses = Counter(names)
    names = [f"{n} ({text_of(code)})" if uses[n] > 1 else n for n, code in zip(names, codes, strict=True)]
    ordered = measure == "ordinal" or (
        measure != "nominal" and cells.dtype.kind != "O" and len(codes) <= _MOST_STEPS
    )
    values = pd.Categorical.from_codes(pd.Index(codes).get_indexer(cells), names, ordered=ordered)
    return pd.Series(values), dict(zip(names, map(text_of, codes), strict=True))

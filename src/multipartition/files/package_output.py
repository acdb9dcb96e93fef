"""Write an SPSS or a Stata file, after checking that the format can hold the table."""

import re
from collections import Counter
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .coded_table import CodedTable
from .options import notify
from .text import quoted, text_of
from .write import atomic_write


class Package(NamedTuple):
    name: str
    valid_name: str  # a pattern
    rule: str  # the same in words
    reserved: str  # a pattern of the names that it keeps for itself
    max_columns: int
    max_text: int  # this and the next two in bytes
    max_question: int
    max_label: int


_PACKAGES = {
    "sav": Package(
        "An SPSS file",
        r"(?:[^\W\d_]|@)[\w.@#$]*",
        "start with a letter, have up to 64 letters, digits and _ . @ # $, differ by more than case",
        r"(?i:ALL|AND|BY|EQ|GE|GT|LE|LT|NE|NOT|OR|TO|WITH)",
        2**31 - 1,
        32_767,
        255,
        120,
    ),
    "dta": Package(
        "A Stata file",
        r"[^\W\d]\w{0,31}",
        "start with a letter, have up to 32 letters, digits and underscores",
        r"_(?:all|b|coef|cons|n|N|pi|pred|rc|skip)|byte|double|float|if|in|int|long|str\d+|strL|using|with",
        32_767,
        2**31 - 1,
        320,
        32_000,
    ),
}
_STATA_VERSION = 14  # the first with Unicode, and one that every later release opens
_EXACT, _STATA_LONG = 2**53, 2_147_483_620


def package_of(output: str | Path) -> str | None:
    """The suffix of `output`, if that is "sav" or "dta"."""
    return kind if (kind := Path(output).suffix.lower().removeprefix(".")) in _PACKAGES else None


def write_package(table: CodedTable, output: str | Path) -> None:
    import pyreadstat

    package = _PACKAGES[kind := str(package_of(output))]
    _check_names(list(map(str, table.cells.columns)), package, kind)
    # A file of the same kind gave its columns in plain types, which go back as they are.
    as_read = {
        name
        for name, dtype in table.cells.dtypes.items()
        if table.kind == kind and isinstance(dtype, np.dtype)
    }
    cells = pd.DataFrame({name: c if name in as_read else _storable(c) for name, c in table.cells.items()})
    _check_texts(cells, package)
    options = {key: value for key, value in table.options.items() if key != "mr_sets"}
    if table.options.get("mr_sets"):
        notify("The file's multiple response sets cannot be written; their variables are all there.")
    options |= {"row_compress": True} if kind == "sav" else {"version": _STATA_VERSION}
    questions = {name: _cut(text, package.max_question, name) for name, text in table.questions.items()}
    labels = {
        name: {code: _cut(text, package.max_label, name) for code, text in each.items()}
        for name, each in _writable_labels(table.value_labels, kind).items()
    }
    with atomic_write(output) as draft:
        try:
            getattr(pyreadstat, f"write_{kind}")(
                cells, str(draft), column_labels=questions, variable_value_labels=labels, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OverflowError) as error:
            raise ValueError(f"{package.name} cannot hold this table: {error}") from None


def _check_names(names: list[str], package: Package, kind: str) -> None:
    if len(names) > package.max_columns:
        raise ValueError(
            f"{package.name} holds {package.max_columns:,} columns, but the table has {len(names):,}."
        )
    fold = str.casefold if kind == "sav" else str
    uses = Counter(map(fold, names))
    if refused := [
        name
        for name in names
        if not re.fullmatch(package.valid_name, name)
        or re.fullmatch(package.reserved, name)
        or uses[fold(name)] > 1
        or (kind == "sav" and len(name.encode()) > 64)
    ]:
        raise ValueError(
            f"{package.name} cannot have columns named {quoted(refused)}. Names must {package.rule}, "
            "and be none of its own words. Rename them, or write .xlsx, .csv or .parquet."
        )


def _check_texts(cells: pd.DataFrame, package: Package) -> None:
    for name, column in cells.items():
        texts = (cell for cell in column if isinstance(cell, str)) if column.dtype == object else ()
        if (
            longest := max((len(text.encode(errors="replace")) for text in texts), default=0)
        ) > package.max_text:
            raise ValueError(
                f"{package.name} holds texts of {package.max_text:,} bytes, but column {name!r} has one of "
                f"{longest:,}. Write .csv or .parquet."
            )


def _storable(column: pd.Series) -> pd.Series:
    """A variable holds numbers, dates or texts. What is none of these, or would lose digits, becomes text."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        return column.astype(float)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        is_whole = (column.dropna() == column.dropna().dt.normalize()).all()
        return column.dt.date.astype(object).where(column.notna(), None) if is_whole else column
    cells = column.astype(object).where(column.notna(), None)
    if all(map(_is_number, known := cells.dropna().tolist())):
        numbers = cells.astype(float)
        are_integers = all(isinstance(cell, Integral) and abs(int(cell)) <= _STATA_LONG for cell in known)
        return numbers.astype(np.int32) if are_integers and len(known) == len(cells) else numbers
    if all(type(cell) is date for cell in known):
        return cells
    return pd.Series([c if isinstance(c, str) else text_of(c) for c in cells], column.index, object)


def _is_number(cell: Any) -> bool:
    if isinstance(cell, Integral):
        return abs(int(cell)) <= _EXACT
    return isinstance(cell, Real | np.bool_) or (
        isinstance(cell, Decimal) and Decimal(repr(float(cell))) == cell
    )


def _writable_labels(value_labels: dict[str, dict[Any, str]], kind: str) -> dict[str, dict[Any, str]]:
    """Stata labels only whole numbers, and its own missing codes."""
    if kind == "sav":
        return {name: labels for name, labels in value_labels.items() if labels}
    found, lost = {}, []
    for name, labels in value_labels.items():
        if all(isinstance(code, str) for code in labels) and not all(
            map(re.compile("[a-z]").fullmatch, labels)
        ):
            lost += [name] * bool(labels)
        elif not all(isinstance(c, str) or (float(c).is_integer() and abs(c) <= _STATA_LONG) for c in labels):
            lost.append(name)
        elif labels:
            found[name] = {
                code if isinstance(code, str) else int(code): text for code, text in labels.items()
            }
    if lost:
        notify(f"Stata labels only whole numbers, so {quoted(lost)} kept the codes without their labels.")
    return found


def _cut(text: str, limit: int, name: str) -> str:
    if len(encoded := text.encode(errors="replace")) > limit:
        notify(f"A label of {name!r} was cut to the {limit:,} bytes that the format holds.")
    return encoded[:limit].decode(errors="ignore")

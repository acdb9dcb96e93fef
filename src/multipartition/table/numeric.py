"""A column of numbers, dates or durations, however stored, as float64."""

from datetime import timedelta
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._types import Floats
from ..files.dates import EPOCH, find_order, is_ambiguous, parse_date, parse_duration
from ..files.non_answers import declines
from ..files.text import TRUTH, is_missing_mark, parse_number, quoted
from .identifiers import ROW_POSITION
from .labels import Labels
from .quantities import read_quantities, shown_unit, split_quantity, without_limit

Content = Literal["number", "bool", "date", "duration", "interval", "text"]

_BY_KIND: dict[str, Content] = {
    "i": "number",
    "u": "number",
    "f": "number",
    "b": "bool",
    "M": "date",
    "m": "duration",
}
_BY_OBJECTS: dict[str, Content] = {
    **dict.fromkeys(["integer", "floating", "mixed-integer-float", "integer-na", "decimal"], "number"),
    **dict.fromkeys(["date", "datetime", "datetime64"], "date"),
    **dict.fromkeys(["timedelta", "timedelta64"], "duration"),
    "boolean": "bool",
    "interval": "interval",
}


class Notation(NamedTuple):
    """How a column writes its values; see `Column`."""

    date_order: str = ""
    missing: tuple[str, ...] = ()
    unit: str = ""
    decimal: str = "."


PLAIN = Notation()


def content_of(values: pd.Series | pd.Index) -> Content:
    """What the cells are, going by their type alone."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return content_of(values.dtype.categories)
    if isinstance(values.dtype, pd.PeriodDtype):
        return "date"
    if values.dtype.kind in _BY_KIND:
        return _BY_KIND[values.dtype.kind]
    return _BY_OBJECTS.get(pd.api.types.infer_dtype(values.dropna()), "text")


def holds_typed_numbers(series: pd.Series) -> bool:
    """Whether a column with words in it stores its numbers as numbers."""
    return series.dtype == object and any(isinstance(cell, Real) for cell in series.dropna().unique())


def to_numbers(series: pd.Series, content: Content, name: str, notation: Notation = PLAIN) -> Floats:
    """Numbers as they are, dates as days since 1970 (UTC), durations as seconds; NaN if missing."""
    found = content_of(series)
    if found == content or (found, content) in {("bool", "number"), ("number", "bool")}:
        numbers = _from_typed(series, found)
    else:
        numbers = _from_text(series, content, name, notation)
    if notation.missing and content == "number":
        is_code = np.isin(numbers, [parse_number(text) for text in notation.missing])
        numbers = np.where(is_code, np.nan, numbers) if is_code.any() else numbers
    infinite = np.isinf(numbers)
    if infinite.any():
        row = int(infinite.argmax())
        raise ValueError(
            f"Column {name!r} has an infinite value ({numbers[row]}) in {describe_row(series, row)}. "
            "Replace it with a finite number, or with NaN if it is missing."
        )
    return numbers


def describe_row(series: pd.Series, position: int) -> str:
    if series.index.name == ROW_POSITION:
        return f"row {series.index[position] + 1}"
    return f"row {position + 1} (index {series.index[position]})"


def stray_message(name: str, content: str, where: str, text: str) -> str:
    """Name a cell that does not belong in its column, and the ways out."""
    return (
        f"Column {name!r} holds {content}s, but {where} has {quoted([text])}. Correct or empty that cell, "
        "or set the column's type to 'categorical' or 'ignore' when fitting."
    )


def _from_typed(series: pd.Series, content: Content) -> Floats:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
        return np.asarray(series.to_numpy(), dtype=np.float64)
    if isinstance(series.dtype, pd.CategoricalDtype):
        values = _from_typed(pd.Series(series.cat.categories), content)
        return np.append(values, np.nan)[series.cat.codes.to_numpy()]
    if content == "date":
        return _days(series)
    if content == "duration":
        return pd.to_timedelta(series).to_numpy("timedelta64[us]", na_value=None) / np.timedelta64(1, "s")
    return series.to_numpy(dtype=np.float64, na_value=np.nan)


def _days(series: pd.Series) -> Floats:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if not isinstance(series.dtype, np.dtype | pd.DatetimeTZDtype) or series.dtype == object:
        return _from_text(series, "date", str(series.name), PLAIN)
    if series.dt.tz is not None:
        series = series.dt.tz_convert(None)
    return (series.to_numpy().astype("datetime64[us]") - np.datetime64(EPOCH)) / np.timedelta64(1, "D")


def _from_text(series: pd.Series, content: Content, name: str, notation: Notation) -> Floats:
    labels = Labels.of(series).without(is_missing_mark)
    if notation.missing:
        labels = labels.without(
            lambda text: text in notation.missing or (text[0].isalpha() and declines(text))
        )
    if content == "date":
        order = find_order(labels.texts) or notation.date_order
        moments = (parse_date(text, order) for text in labels.texts)
        numbers = np.array([(moment - EPOCH) / timedelta(days=1) if moment else np.nan for moment in moments])
    elif content == "duration":
        lengths = [text if (length := parse_duration(text)) is None else length for text in labels.texts]
        numbers = pd.to_timedelta(lengths, errors="coerce").total_seconds().to_numpy()
    elif notation.unit:
        numbers = read_quantities(labels.texts, notation.unit, notation.decimal)
    else:
        bare = map(without_limit, labels.texts)
        numbers = np.array([TRUTH.get(text.lower(), parse_number(text)) for text in bare], float)
    if np.isnan(numbers).any():
        row, text = labels.first(np.isnan(numbers))
        if content == "date" and is_ambiguous(text):
            raise ValueError(
                f"Column {name!r} has {text!r} in {describe_row(series, row)}, which could be day first "
                "or month first. Convert the column with `pandas.to_datetime`."
            )
        if notation.unit and split_quantity(text):
            raise ValueError(
                f"Column {name!r} is measured in {shown_unit(notation.unit)!r}, but "
                f"{describe_row(series, row)} has {quoted([text])}. Convert it to that unit."
            )
        raise ValueError(stray_message(name, content, describe_row(series, row), text))
    return labels.per_row(numbers)

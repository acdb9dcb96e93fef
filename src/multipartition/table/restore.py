"""Numbers and labels back to the type that a column came in."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from .._types import Floats
from ..files.dates import parse_date
from ..files.text import TRUTH, parse_number, text_of
from .numeric import Content

_MICROSECONDS = {"date": 86_400e6, "duration": 1e6}


def from_numbers(numbers: Floats, content: Content) -> pd.Series:
    """The inverse of `to_numbers`."""
    if content == "bool":
        return pd.Series(numbers >= 0.5, dtype="boolean").mask(np.isnan(numbers))
    if content not in _MICROSECONDS:
        return pd.Series(numbers)
    ticks = numbers * _MICROSECONDS[content]
    if content == "date":
        ticks = np.round(ticks, -3)  # a count of days in float64 is exact to milliseconds, not microseconds
    whole_ticks = np.clip(np.nan_to_num(np.rint(ticks)), -9e18, 9e18).astype(np.int64)
    times = whole_ticks.view("datetime64[us]" if content == "date" else "timedelta64[us]")
    return pd.Series(times).mask(np.isnan(numbers))


def from_labels(texts: Sequence[str], content: Content) -> pd.Series:
    """The values that `text_of` spelled as `texts`."""
    if content == "number":
        return pd.Series([int(text) if text.lstrip("-").isdigit() else float(text) for text in texts])
    if content == "bool":
        return pd.Series([TRUTH[text.lower()] for text in texts])
    if content == "date" and all(moments := [parse_date(text) for text in texts]):
        return pd.Series(np.array(moments, dtype="datetime64[us]"))
    if content == "duration":
        return pd.Series(pd.to_timedelta(list(texts)))
    if content == "interval" and all(intervals := [_interval(text) for text in texts]):
        return pd.Series(intervals)
    return pd.Series(texts, dtype=object)


def as_text(values: pd.Series) -> pd.Series:
    """Spell each value, leaving the missing ones missing."""
    return values.astype(object).map(text_of, na_action="ignore").astype(object).where(values.notna(), None)


def clock_form(texts: Iterable[str]) -> str:
    """The form in which `as_clock` writes durations like these; empty if they are written otherwise."""
    colons = max((text.count(":") for text in texts if "day" not in text), default=0)
    return {1: "minutes", 2: "seconds"}.get(colons, "")


def as_clock(lengths: pd.Series, form: str) -> pd.Series:
    """Spell each duration as 08:35 or 08:35:10, or give it as a time of day."""

    def spelled(length: pd.Timedelta) -> object:
        seconds = round(length.total_seconds())
        if form == "time":
            return (datetime.min + timedelta(seconds=min(max(seconds, 0), 86_399))).time()
        minutes, rest = divmod(abs(seconds) + 30 * (form == "minutes"), 60)
        return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * (
            form == "seconds"
        )

    return pd.Series([None if pd.isna(length) else spelled(length) for length in lengths], dtype=object)


def with_unit(values: pd.Series, form: str, decimal: str) -> pd.Series:
    """Spell each number in the place of "{}" in `form`."""

    def spelled(number: float) -> str:
        short = round(number, 2) if abs(number) >= 1000 else float(f"{number:.6g}")
        return form.replace("{}", text_of(short).replace(".", decimal))

    return values.map(spelled, na_action="ignore").astype(object).where(values.notna(), None)


def cast(values: pd.Series, dtype_name: str) -> pd.Series:
    """Give `values` the named dtype, its nullable twin if cells are missing, or else leave them be."""
    try:
        dtype = pd.api.types.pandas_dtype(dtype_name)
    except (TypeError, ValueError, NotImplementedError):
        return values  # some Arrow types cannot be rebuilt from their name
    if isinstance(dtype, np.dtype) and dtype.kind == "U":
        return values  # "str" as written by pandas 3 and read by pandas 2
    if dtype.kind in "iu" and values.dtype.kind == "f":
        bounds = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
        values = values.round().clip(bounds.min, np.nextafter(float(bounds.max + 1), 0) // 1)
    if isinstance(dtype, np.dtype) and dtype.kind in "iub" and values.isna().any():
        dtype = pd.array(np.zeros(0, dtype)).dtype
    try:
        if values.dtype.kind == "M":
            if dtype_name == "object" and (values.dropna().dt.normalize() == values.dropna()).all():
                return values.dt.date
            if isinstance(dtype, pd.PeriodDtype):
                return values.dt.to_period(dtype.freq)
            if isinstance(dtype, pd.DatetimeTZDtype):
                values = values.dt.tz_localize("UTC")
        return values.astype(dtype)
    except (TypeError, ValueError, NotImplementedError):
        return values  # such as a date beyond the range of nanoseconds


def _interval(text: str) -> pd.Interval | None:
    ends = text[1:-1].split(", ")
    if len(ends) != 2 or np.isnan([parse_number(end) for end in ends]).any():
        return None
    closed = {"(]": "right", "[)": "left", "[]": "both"}.get(text[0] + text[-1], "neither")
    return pd.Interval(*from_labels(ends, "number"), closed=closed)

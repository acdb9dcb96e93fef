"""A column as its distinct values, each spelled as text, so that work is done once per value."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._types import Flags, Floats, Integers
from .dates import date_text, parse_date

# In lower case. Among numbers or dates these can only mean that the cell is missing.
MISSING_MARKS = frozenset(
    {"na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "#n/a", "#na", "null", "none", "\\n", "?", ".", "-"}
    | {"--", "\N{EN DASH}", "\N{EM DASH}"}
)
# Marks that are as often a real answer: no children, or an accountant's zero.
DOUBTFUL_MARKS = frozenset({"none", "-", "--", "\N{EN DASH}", "\N{EM DASH}"})
TRUTH = {"true": True, "false": False}
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)
_CODE = re.compile(r"0\d+|\d{19,}")


@dataclass(frozen=True, eq=False)
class Labels:
    """The distinct values of a column, and which one each row has."""

    texts: list[str]
    codes: Integers  # (n_rows,) positions in `texts`; -1 for a missing or blank cell

    @classmethod
    def of(cls, series: pd.Series) -> "Labels":
        try:
            codes, values = pd.factorize(series)
        except TypeError as error:
            raise TypeError(
                f"Column {series.name!r} holds a list or another container, "
                "but a cell's argument must be a string, a date or a number."
            ) from error
        return cls.merging([text_of(value) for value in values.tolist()], codes)

    @classmethod
    def merging(cls, texts: list[str], codes: Integers) -> "Labels":
        """Labels from `texts` that may repeat or be blank."""
        index = {text: position for position, text in enumerate(dict.fromkeys(filter(None, texts)))}
        if len(index) == len(texts):
            return cls(texts, codes)
        return cls(list(index), np.array([index.get(text, -1) for text in texts] + [-1])[codes])

    def counts(self) -> Integers:
        return np.bincount(self.codes + 1, minlength=len(self.texts) + 1)[1:]

    def without(self, is_missing: Callable[[str], bool]) -> "Labels":
        texts = ["" if is_missing(text) else text for text in self.texts]
        return self if all(texts) else self.merging(texts, self.codes)

    def per_row(self, numbers: Floats | list[float]) -> Floats:
        """Spread one number per text over the rows, with NaN for the missing."""
        return np.append(numbers, np.nan)[self.codes]

    def first(self, chosen: Flags) -> tuple[int, str]:
        """Position and text of the first row that has one of the `chosen` texts."""
        row = int(np.argmax(np.append(chosen, False)[self.codes]))
        return row, self.texts[self.codes[row]]


def text_of(value: Any) -> str:
    """One spelling for a value however it is stored: 1, 1.0 and " 1" are all "1"."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating | Decimal):
        number = float(value)
        if math.isnan(number):
            return ""
        return str(int(number)) if number.is_integer() and abs(number) < 1e18 else repr(number)
    if isinstance(value, datetime):
        return date_text(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return "" if value is None else str(value)


def parse_number(text: str) -> float:
    """The number that `text` spells, or NaN."""
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def is_missing_mark(text: str) -> bool:
    return text.lower() in MISSING_MARKS


def are_codes(texts: list[str], is_number: Flags) -> bool:
    """Whether the numbers among `texts` are digits that a number would damage: 007, or too many to keep."""
    numbers = list(compress(texts, is_number))
    return all(map(str.isdigit, numbers)) and any(map(_CODE.fullmatch, numbers))


def probe(texts: list[str]) -> list[str]:
    """A few hundred evenly spaced texts, enough to rule out numbers or dates."""
    return texts[:: max(1, len(texts) // 256)]


def meaning(text: str) -> object:
    """What a label stands for, equal for "007", "7" and "7.0", and for "TRUE", "True" and "1"."""
    if text.lower() in TRUTH:
        return Decimal(TRUTH[text.lower()])
    if math.isfinite(number := parse_number(text)):
        if number == 0 or abs(number) >= 2**53:
            return Decimal(text) if number else Decimal(0)
        return float(f"{number:.15g}")
    return parse_date(text) or text


def natural_order(text: str) -> tuple[object, ...]:
    """Sort key that puts numbers first by value, and "week 2" before "week 10"."""
    if not math.isnan(number := parse_number(text)):
        return 0, number, text
    return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text


def few_strays(counts: Integers, parsed: Flags) -> bool:
    """Whether the texts not `parsed` are slips in a column of numbers or dates, rather than its labels."""
    good, bad = counts[parsed].sum(), counts[~parsed].sum()
    if bad == 0 or good == 0:
        return False
    # Many different numbers beside a word or two, such as "<0.1", are numbers however common the word.
    varied = parsed.sum() > 12 and (~parsed).sum() <= 3
    return bool(varied or good >= 9 * bad or (bad == 1 and good >= 3))


def quoted(texts: list[str], most: int = 5) -> str:
    """A short list of users' text for a message, with control characters escaped."""
    shown = ", ".join(repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")

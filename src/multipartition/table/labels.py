"""A column as its distinct values, each spelled as text, so that work is done once per value."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from .._types import Flags, Floats, Integers
from ..files.text import text_of

_CODE = re.compile(r"0\d+|\d{19,}")
_FEW_CATEGORIES = 1_000


@dataclass(frozen=True, eq=False)
class Labels:
    """The distinct values of a column, and which one each row has."""

    texts: list[str]
    codes: Integers  # (n_rows,) positions in `texts`; -1 for a missing or blank cell

    @classmethod
    def of(cls, series: pd.Series) -> "Labels":
        if isinstance(cells := series.array, pd.Categorical) and len(cells.categories) <= _FEW_CATEGORIES:
            return cls._of_categories(cells)
        try:
            codes, values = pd.factorize(series)
        except TypeError as error:
            raise TypeError(
                f"Column {series.name!r} holds a list or another container, "
                "but a cell's argument must be a string, a date or a number."
            ) from error
        return cls.merging([text_of(value) for value in values.tolist()], codes)

    @classmethod
    def _of_categories(cls, cells: pd.Categorical) -> "Labels":
        """As `pd.factorize` would, at a fraction of its cost for each column."""
        used, categories = pd.unique(cells.codes[cells.codes >= 0]), cells.categories.tolist()
        places = np.full(len(categories) + 1, -1)
        places[used] = np.arange(len(used))
        return cls.merging([text_of(categories[code]) for code in used.tolist()], places[cells.codes])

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


def are_codes(texts: list[str], is_number: Flags) -> bool:
    """Whether the numbers among `texts` are digits that a number would damage: 007, or too many to keep."""
    numbers = list(compress(texts, is_number))
    return all(map(str.isdigit, numbers)) and any(map(_CODE.fullmatch, numbers))


def probe(texts: list[str]) -> list[str]:
    """A few hundred evenly spaced texts, enough to rule out numbers or dates."""
    return texts[:: max(1, len(texts) // 256)]


def few_strays(counts: Integers, parsed: Flags) -> bool:
    """Whether the texts not `parsed` are slips in a column of numbers or dates, rather than its labels."""
    good, bad = counts[parsed].sum(), counts[~parsed].sum()
    if bad == 0 or good == 0:
        return False
    # Many different numbers beside a word or two, such as "<0.1", are numbers however common the word.
    varied = parsed.sum() > 12 and (~parsed).sum() <= 3
    return bool(varied or good >= 9 * bad or (bad == 1 and good >= 3))

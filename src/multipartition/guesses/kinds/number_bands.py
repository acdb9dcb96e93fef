"""Ranges of a number, such as "Less than 1", "3-5" and "6+"."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...files.non_answers import is_off_scale
from ...files.notation import proven_decimal, read_number
from ...files.text import is_missing_mark
from ...table.column import Column
from ..guess import Draft, Guess
from .answer_scales import MAX_LABELS, Scale, scale_column

_NUMBER = re.compile(
    r"(?:(?<![\w%°$€£ ])-|(?<=to )-|(?<=[,<>] )-|(?<=than )-|(?<=- )-)?\d+(?:[.,' ]\d{3}\b)*(?:[.,]\d+)?"
)
_SIZE = re.compile(r" ?(k|million|mio|bn|billion)\b")
_SIZES = {"k": 1e3, "million": 1e6, "mio": 1e6, "bn": 1e9, "billion": 1e9}
_BELOW = re.compile(
    r"[<\u2264]|\b(less|fewer|under|below|up to|at most|younger|lower|before|earlier|unter|bis|weniger|moins"
    r"|menos|meno|hasta|até|minder|onder)\b|未満|以下"
)
_ABOVE = re.compile(
    r"[>\u2265+]|\b(more|over|above|at least|older|higher|greater|plus|and up|after|later|longer|über|ab|mehr"
    r"|älter|más|mais|più|oltre|meer|ouder)\b|以上"
)
_JOINS = re.compile(r"[-\u2010-\u2015~\u301c\uff5e_,<]|\b(to|and|through|under|less|bis|à|a|et|y|tot|t/m)\b")
_FILLERS = {
    "than",
    "or",
    "and",
    "to",
    "but",
    "between",
    "from",
    "through",
    "of",
    "old",
    "age",
    "aged",
    "a",
    "per",
}
_FILLERS |= {"als", "oder", "und", "von", "de", "ou", "et", "à", "o", "y", "di", "dan", "en", "tot", "entre"}
_SECONDS = {"sec": 1, "second": 1, "min": 60, "minute": 60, "hr": 3_600, "hour": 3_600, "day": 86_400}
_SECONDS |= {"week": 604_800, "month": 2_629_800, "yr": 31_557_600, "year": 31_557_600}
_NOTHING = {"none", "never", "zero"}
_ONES = re.compile(r"\b(?:one|(?<=than )an?|(?<=under )an?)\b")
_MOST_SINGLES = 12  # more plain numbers than that are measurements, with a limit


class _Band(NamedTuple):
    low: float
    high: float
    words: frozenset[str]  # what it counts


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.worded():
        if text.kind != "continuous" and (scale := find_bands(text.spellings.merged.texts)):
            yield scale_column(text, scale)


def find_bands(texts: Sequence[str]) -> Scale | None:
    """The labels in order, if all are ranges or values of one quantity and none overlaps another."""
    if len(texts) > MAX_LABELS or not any(map(_NUMBER.search, texts)):
        return None
    off = [t for t in texts if t.lower() not in _NOTHING and (is_off_scale(t) or is_missing_mark(t))]
    decimal = proven_decimal([number for text in texts for number in _NUMBER.findall(text)]) or "."
    bands = {}
    for text in texts:
        if text not in off:
            if (band := _band(text.casefold(), decimal)) is None:
                return None
            bands[text] = band
    steps = sorted(bands, key=lambda text: bands[text][:2])
    ordered = [bands[text] for text in steps]
    n_singles = sum(band.low == band.high for band in ordered)
    if len(steps) < 3 or n_singles == len(steps) or n_singles > _MOST_SINGLES:
        return None
    if any((a.high > b.low and a.low != b.low) or a[:2] == b[:2] for a, b in pairwise(ordered)):
        return None
    fullest = max((band.words for band in ordered), key=len)
    return Scale(steps, [], sorted(off)) if all(band.words <= fullest for band in ordered) else None


def _band(text: str, decimal: str) -> _Band | None:
    if text in _NOTHING:
        return _Band(-math.inf, -math.inf, frozenset())
    text = _ONES.sub("1", text)
    written, between = _NUMBER.findall(text), _NUMBER.split(text)
    numbers = [read_number(number, decimal) for number in written]
    if not 1 <= len(numbers) <= 2 or any(map(math.isnan, numbers)):
        return None
    units = [_unit(after) for after in between[1:]]
    if len(numbers) == 2 and units[0] is None and numbers[0] <= numbers[1]:
        units[0] = units[1]  # as in "40-75k" and "1-2 years"
    numbers = [number * (unit or 1) for number, unit in zip(numbers, units, strict=True)]
    rest = _ABOVE.sub(" ", _BELOW.sub(" ", " ".join(_SIZE.sub("", part, 1) for part in between)))
    words = {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+", rest) if word not in _FILLERS}
    counted = frozenset(word[:3] for word in words.difference(_SECONDS))
    if len(numbers) == 2:
        return (
            _Band(numbers[0], numbers[1], counted)
            if _JOINS.search(between[1]) and numbers[0] < numbers[1]
            else None
        )
    if _BELOW.search(text):
        return _Band(-math.inf, numbers[0], counted)
    return _Band(numbers[0], math.inf if _ABOVE.search(text) else numbers[0], counted)


def _unit(after: str) -> float | None:
    """What the text after a number multiplies it by."""
    if size := _SIZE.match(after):
        return _SIZES[size[1]]
    word = re.match(r"\W*(?:or \w+ )?([a-z]*?)s?\b", after)
    return _SECONDS.get(word[1]) if word else None


GUESS = Guess(_claim)

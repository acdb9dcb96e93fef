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
from .answer_scales import MAX_LABELS, AnswerScale, scale_column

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
_FILLERS = re.compile(
    r"than|or|and|to|but|between|from|through|of|old|aged?|a|per|als|oder|und|von|de|ou|et|à|o|y|di|dan|en|tot|entre"
)
_PERIOD = re.compile(r"\W*(?:or \w+ )?(sec|min|hr|hour|day|week|month|yr|year)[a-z]*")
_DAYS = {"sec": 1 / 86_400, "min": 1 / 1_440, "hr": 1 / 24, "hour": 1 / 24, "day": 1, "week": 7}
_DAYS |= {"month": 30, "yr": 360, "year": 360}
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


def find_bands(texts: Sequence[str]) -> AnswerScale | None:
    """The labels in order, if all are ranges or values of one quantity and none overlaps another."""
    if len(texts) > MAX_LABELS or not any(map(_NUMBER.search, texts)):
        return None
    off = [t for t in texts if t.lower() not in _NOTHING and (is_off_scale(t) or is_missing_mark(t))]
    answers = [text for text in texts if text not in off]
    steps = _in_order(answers, as_days=False) or _in_order(answers, as_days=True)
    return AnswerScale(steps, [], sorted(off)) if steps else None


def _in_order(texts: list[str], as_days: bool) -> list[str]:
    decimal = proven_decimal([number for text in texts for number in _NUMBER.findall(text)]) or "."
    bands = {}
    for text in texts:
        if (band := _band(text.casefold(), decimal, as_days)) is None:
            return []
        bands[text] = band
    if any(band.low == band.high == 0 for band in bands.values()):  # then "Less than 1" starts above 0
        bands = {t: b._replace(low=0) if b.low == -math.inf and b.high > 0 else b for t, b in bands.items()}
    steps = sorted(bands, key=lambda text: bands[text][:2])
    ordered = [bands[text] for text in steps]
    n_singles = sum(band.low == band.high != -math.inf for band in ordered)
    if len(steps) < 3 or n_singles > _MOST_SINGLES or all(band.low == band.high for band in ordered):
        return []
    if any((a.high > b.low and b.low > -math.inf) or a[:2] == b[:2] for a, b in pairwise(ordered)):
        return []
    fullest = max((band.words for band in ordered), key=len)
    return steps if all(band.words <= fullest for band in ordered) else []


def _band(text: str, decimal: str, as_days: bool) -> _Band | None:
    """`as_days` lets "6 months" and "2 years" be compared."""
    if text in _NOTHING:
        return _Band(-math.inf, -math.inf, frozenset())
    text = _ONES.sub("1", text)
    written, (before, *after) = _NUMBER.findall(text), _NUMBER.split(text)
    numbers = [read_number(number, decimal) for number in written]
    if not 1 <= len(numbers) <= 2 or any(map(math.isnan, numbers)):
        return None
    pattern, sizes = (_PERIOD, _DAYS) if as_days else (_SIZE, _SIZES)
    found = [pattern.match(part) for part in after]
    if as_days and numbers[-1] and not found[-1]:
        return None
    if not found[0] and numbers[0] <= numbers[-1]:
        factors = [sizes[found[-1][1]] if found[-1] else 1] * len(found)  # as in "40-75k" and "1-2 years"
    else:
        factors = [sizes[match[1]] if match else 1 for match in found]
    low, high = numbers[0] * factors[0], numbers[-1] * factors[-1]
    rest = " ".join(
        [before, *(part[match.end() if match else 0 :] for part, match in zip(after, found, strict=True))]
    )
    words = re.findall(r"[^\W\d_]+", _ABOVE.sub(" ", _BELOW.sub(" ", rest)))
    counted = frozenset(word.removesuffix("s")[:4] for word in words if not _FILLERS.fullmatch(word))
    if len(numbers) == 2:
        return _Band(low, high, counted) if _JOINS.search(after[0]) and low < high else None
    if _BELOW.search(text):
        return _Band(-math.inf, low, counted)
    return _Band(low, math.inf if _ABOVE.search(text) else low, counted)


GUESS = Guess(_claim)

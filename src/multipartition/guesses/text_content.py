"""Whether a column of text spells numbers, dates or durations."""

import re
from collections.abc import Callable
from itertools import compress

import numpy as np

from .._types import Flags
from ..files.dates import is_duration, looks_like_date
from ..files.non_answers import declines
from ..table.column import Kind
from ..table.identifiers import named_like_id
from ..table.labels import Labels, are_codes, few_strays, probe
from ..table.numeric import Content
from .kinds.answer_scales import find_scale
from .kinds.choices import find_choices
from .kinds.number_bands import find_bands
from .kinds.stray_words import MOST_WORDS, are_few_numbers
from .kinds.units import find_units

_MOST_NON_ANSWERS = 20
_RATIO = re.compile(r"\d+:\d+")  # beside 1:160, 1:20 is a dilution
_LIST_OF_CODES = re.compile(r"\d\d?(\s*[,;|&+ ]\s*\d\d?)+")


def content_of_text(
    values: Labels, name: str, kind: Kind | None, is_number: Callable[[str], bool], guess: bool
) -> Content:
    """What the text spells. Stray words do not change the answer: reading the values then names them."""
    if guess and kind != "continuous" and find_bands(values.texts):
        return "text"
    spellings: dict[Content, Callable[[str], bool]] = {
        "number": is_number,
        "date": looks_like_date,
        "duration": is_duration,
    }
    for content, is_one in spellings.items():
        if not any(map(is_one, probe(values.texts))):
            continue
        parsed = np.array([is_one(text) for text in values.texts])
        if kind is None and content == "number" and are_codes(values.texts, parsed):
            return "text"
        odd = np.flatnonzero(~parsed)
        if content == "duration" and any(_RATIO.fullmatch(values.texts[k]) for k in odd):
            continue
        if guess and len(odd) <= _MOST_NON_ANSWERS and parsed.sum() > 1:
            parsed[odd] = [declines(values.texts[k]) for k in odd]
        if parsed.all():
            return content
        if kind != "ordinal" and not named_like_id(name) and few_strays(values.counts(), parsed):
            are_codes_of_answers = content == "number" and _are_answer_codes(values, parsed)
            are_answers = kind is None and (
                are_codes_of_answers or (guess and (find_scale(values.texts) or find_choices(values)))
            )
            return "text" if are_answers else content
    return "number" if kind == "continuous" and not (guess and find_units(values)) else "text"


def _are_answer_codes(values: Labels, is_number: Flags) -> bool:
    """Whether whole numbers stand beside too many other forms, such as "1,4" or "3b", for slips."""
    codes = set(compress(values.texts, is_number))
    if any("." in code for code in codes):
        return False
    others = list(compress(values.texts, ~is_number))
    lists = [t for t in others if _LIST_OF_CODES.fullmatch(t) and codes.issuperset(re.findall(r"\d+", t))]
    return len(lists) > 1 or (len(others) > MOST_WORDS and are_few_numbers(values, is_number))

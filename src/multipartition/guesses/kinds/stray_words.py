"""A word in a few cells of a column that otherwise holds a few numbers, as "rotary" beside 4, 6 and 8."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._types import Flags
from ...files.non_answers import declines
from ...files.text import quoted
from ...table.column import Column
from ...table.labels import Labels
from ...table.quantities import is_plain_number
from ..guess import AS_LABELS, Draft, Guess, Topic
from ..plain_columns import MAX_ORDINAL_VALUES
from .declined import NO_ANSWER, declining, without_words

_STRAY = Topic("stray word", "{} read as missing, among a few numbers", f"To keep it, {AS_LABELS}", True)
MOST_WORDS = 3
_REPEATS = 3  # cells for each number, or else they are few only because the rows are


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.texts.values():
        if (
            text.content == "number"
            and text.kind is None
            and (words := stray_words(text.values, is_plain_number))
        ):
            declined = declining(text.values)
            column = _STRAY.noted(without_words(text, [*words, *declined]), quoted(words))
            yield NO_ANSWER.noted(column, quoted(declined)) if declined else column


def stray_words(values: Labels, is_number: Callable[[str], bool]) -> list[str]:
    """Among many different numbers a word is more likely a slip, and stays an error."""
    if len(values.texts) > 2 * MAX_ORDINAL_VALUES:
        return []
    parsed = np.array(list(map(is_number, values.texts)), bool)
    words = sorted(
        t for t, is_one in zip(values.texts, parsed, strict=True) if not is_one and not declines(t)
    )
    return words if are_few_numbers(values, parsed) and len(words) <= MOST_WORDS else []


def are_few_numbers(values: Labels, is_number: Flags) -> bool:
    count = is_number.sum()
    return bool(count <= MAX_ORDINAL_VALUES and values.counts()[is_number].sum() >= _REPEATS * count)


GUESS = Guess(_claim, (_STRAY,))

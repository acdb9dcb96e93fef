"""Words such as "Don't know" among numbers or dates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...files.non_answers import declines
from ...files.text import quoted
from ...table.column import Column
from ...table.labels import Labels
from ...table.numeric import holds_typed_numbers
from ..guess import AS_LABELS, Draft, Guess, Text, Topic
from ..plain_columns import spelled_column

NO_ANSWER = Topic("no answer", "{} read as missing, being no answer", f"To keep it, {AS_LABELS}", True)
_MOST_SHOWN = 40


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.texts.values():
        if text.content != "text" and (words := declining(text.values)):
            yield NO_ANSWER.noted(without_words(text, words), quoted(words))


def without_words(text: Text, words: Sequence[str]) -> Column:
    column = spelled_column(text, tuple(words))
    is_typed = text.content == "number" and holds_typed_numbers(text.series)
    return replace(column, from_text=False, dtype="float64") if is_typed else column


def declining(labels: Labels) -> list[str]:
    """The words among numbers or dates that give no answer."""
    return sorted(text for text in labels.texts if text[0].isalpha() and declines(text))


def without_labels(column: Column, off: Sequence[str], labels: Labels) -> Column:
    """`column` with the labels `off` its scale as missing."""
    column = replace(column, missing=tuple(off))
    used = sorted(set(off).intersection(labels.texts))
    return NO_ANSWER.noted(column, quoted(used, _MOST_SHOWN)) if used else column


GUESS = Guess(_claim, (NO_ANSWER,))

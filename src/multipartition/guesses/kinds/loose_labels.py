"""Labels that are typed loosely, as "Yes" and "yes" are."""

from collections.abc import Iterator
from dataclasses import replace

from ...files.text import quoted
from ...table.column import Column
from ..guess import AS_LABELS, Draft, Guess, Text, Topic
from ..plain_columns import labelled_column

_MERGED = Topic(
    "spellings", "spellings such as {} read as one label", f"To keep them apart, {AS_LABELS}", True
)
_CASE = Topic("case", "{} kept apart, since case may matter", "If they are one label, spell them alike", True)


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.worded():
        yield loosely(labelled_column(text.series, text.spellings.merged, "text", text.kind), text)


def loosely(column: Column, text: Text) -> Column:
    """`column`, which was made of the merged spellings of `text`, as one that takes any of them."""
    if column.kind == "ignore":
        return labelled_column(text.series, text.labels, "text", text.kind) if column.is_id else column
    column, (_, alike, kept_apart) = replace(column, loose=True), text.spellings
    column = _MERGED.noted(column, quoted(sorted(alike))) if alike else column
    return _CASE.noted(column, quoted(sorted(kept_apart))) if kept_apart else column


GUESS = Guess(_claim, (_MERGED, _CASE))

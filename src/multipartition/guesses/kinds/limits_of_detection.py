"""Numbers at a limit, such as "<0.5" and "90+"."""

from collections.abc import Iterator

from ...files.text import quoted
from ...table.column import Column
from ...table.labels import Labels
from ...table.quantities import without_limit
from ..guess import Draft, Guess, Topic, is_numeric

_LIMIT = Topic(
    "limit", "cells such as {} read as the limit itself", "For another value, such as half, write it in", True
)


def _claim(draft: Draft) -> Iterator[Column]:
    """`Column.encode` reads them in any column, since new rows may be the first to have one."""
    for column in draft.columns.values():
        if column.from_text or column.missing:
            texts = Labels.of(draft.cells[column.name]).texts if is_numeric(column) else []
            if limits := [text for text in texts if without_limit(text) != text]:
                yield _LIMIT.noted(column, quoted([min(limits)]))


GUESS = Guess(_claim, (_LIMIT,))

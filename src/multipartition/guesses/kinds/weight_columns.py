"""A column of survey weights that was left among the answers."""

import re
from collections.abc import Iterator

from ...table.column import Column
from ..guess import Draft, Guess, Topic

_WEIGHTS = Topic(
    "weights",
    "looks like survey weights, but is clustered like any other column",
    "To weight the rows, take it out of the table and pass it as sample_weight (--weight)",
    True,
)
_SURELY = re.compile(
    r"(sampl\w*|survey|design|post\w*strat\w*|rak\w+|final|fnl|pop\w*|analysis|p|d|psp)[\W_]*(weights?|wgh?t|wt)\d*"
)
_PERHAPS = re.compile(r"weight|wgh?t|(?<![a-z])wt|wt(?![a-z])|gewicht|poids|peso|pond|^w\d*$")
_MEAN_IF_NAMED, _MEAN_IF_NOT = 0.05, 1e-4  # distance from 1
_LEAST_ROWS = 100


def _claim(draft: Draft) -> Iterator[Column]:
    unnamed = []
    for column in draft.numeric():
        glance, name = draft.glance(column), column.name.lower()
        if glance.low < 0 or column.kind == "ordinal" or column.name == draft.record.weight:
            continue  # the reader has named a weight that its file declares
        if _SURELY.fullmatch(name):
            yield _WEIGHTS.noted(column)
        elif glance.low < 1 < glance.high and not column.whole:
            numbers = draft.numbers(column)
            distance = abs(numbers[numbers > 0].clip(max=1e9).mean() - 1)
            if distance < _MEAN_IF_NAMED and _PERHAPS.search(name):
                yield _WEIGHTS.noted(column)
            elif distance < _MEAN_IF_NOT and glance.low > 0 and len(numbers) >= _LEAST_ROWS:
                unnamed.append(column)
    # Several such columns were merely scaled, and among very many one has that mean by chance.
    if (
        len(unnamed) == 1
        and sum(column.kind == "continuous" for column in draft.numeric()) <= _LEAST_ROWS / 5
    ):
        yield _WEIGHTS.noted(unnamed[0])


GUESS = Guess(_claim, (_WEIGHTS,))

"""An ID that repeats. Several rows of one person resemble each other, and can pass for a cluster."""

import re
from collections.abc import Iterator

from ...table.column import Column
from ...table.identifiers import named_like_id
from ...table.labels import Labels
from ..guess import Draft, Guess, Topic

_REPEATS = Topic(
    "repeated ID",
    "looks like an ID but repeats ({}), and the rows of one ID can pass for a cluster",
    "Keep one row for each ID, or sum its rows up in one",
    True,
)
_PEOPLE = re.compile(
    r"subject|subj|participant|respondent|patient|person|customer|user|pid|caseid|respid", re.I
)
_LEAST_IDS = 20


def _claim(draft: Draft) -> Iterator[Column]:
    for column in draft.unchosen():
        could_name = column.whole or column.levels or column.is_id
        if (
            not could_name
            or column.is_date
            or not (named_like_id(column.name) or _PEOPLE.fullmatch(column.name))
        ):
            continue
        counts = Labels.of(draft.cells[column.name]).counts()
        if _LEAST_IDS <= len(counts) < counts.sum():
            yield _REPEATS.noted(column, f"{len(counts):,} values in {counts.sum():,} rows")


GUESS = Guess(_claim, (_REPEATS,))

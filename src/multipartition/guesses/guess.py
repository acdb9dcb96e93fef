"""The interface of a kind of guess: which columns are mine, how are they read, and what is the user told?"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..files.provenance import Provenance
from ..files.text import is_missing_mark
from ..table.column import Column, Kind
from ..table.column_types import Choice
from ..table.labels import Labels
from ..table.numeric import Content
from .spellings import Spellings, merge_spellings

SET_TYPE = "give the column a type in column_types (--type), or use guess=False (--no-guess)"
AS_LABELS = "make the column 'categorical' in column_types (--type), or use guess=False (--no-guess)"


class Topic(NamedTuple):
    """One thing that the user is told about a column."""

    name: str  # which saved models hold
    words: str  # with "{}" for the particulars
    undo: str
    warns: bool  # because cells are dropped, merged or left unusable

    def noted(self, column: Column, particulars: str = "") -> Column:
        """`column` with this on record, which its reason states too."""
        reason = "; ".join(filter(None, [column.reason, self.words.format(particulars)]))
        return replace(column, reason=reason, guesses=(*column.guesses, (self.name, particulars)))


@dataclass(eq=False)
class Text:
    """A column of text that has no type yet."""

    series: pd.Series
    labels: Labels
    content: Content  # what it spells
    kind: Kind | None  # the user's choice

    @cached_property
    def values(self) -> Labels:
        return self.labels.without(is_missing_mark)

    @cached_property
    def spellings(self) -> Spellings:
        return merge_spellings(self.labels)


@dataclass(eq=False)
class Draft:
    """A table while its columns are typed. Each is in `texts` or in `columns`, by name."""

    frame: pd.DataFrame
    chosen: Mapping[str, Choice]
    record: Provenance
    texts: dict[str, Text] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)

    def worded(self) -> list[Text]:
        """The texts that spell no numbers, dates or durations."""
        return [text for text in self.texts.values() if text.content == "text"]

    def unchosen(self) -> list[Column]:
        """The typed columns on which the user has said nothing, in the table's order."""
        names = (name for name in self.frame.columns.tolist() if name not in self.chosen)
        return [self.columns[name] for name in names if name in self.columns]

    def settle(self, columns: Iterable[Column]) -> None:
        for column in list(columns):
            self.texts.pop(column.name, None)
            self.columns[column.name] = column


class Guess(NamedTuple):
    # Gives a `Column` for each column that is of this kind. Its fields say how cells are read and written.
    claim: Callable[[Draft], Iterable[Column]]
    topics: tuple[Topic, ...] = ()

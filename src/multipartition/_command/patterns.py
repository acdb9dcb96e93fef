"""Patterns such as q23* in the flags that name columns."""

from collections.abc import Callable, Collection, Iterable
from fnmatch import fnmatchcase
from functools import cache

from ..files.text import quoted


class Patterns:
    """A name with * or ? is a pattern, unless a column has that very name. Brackets stand for themselves."""

    def __init__(self, names: Callable[[], Collection[str]]) -> None:
        self._names = cache(names)  # which may take a reading of the file, so only a pattern asks for them

    def each(self, flag: str, texts: Iterable[str] | None, unless: Collection[str] = ()) -> list[str]:
        """The columns that `texts` name. A pattern passes over those in `unless`."""
        found: list[str] = []
        for text in texts or ():
            if not ({"*", "?"} & set(text)) or text in self._names():
                found.append(text)
                continue
            pattern = text.replace("[", "[[]")
            if not (matches := [n for n in self._names() if fnmatchcase(n, pattern) and n not in unless]):
                raise ValueError(f"{flag} names {text!r}, which matches no column that it could take.")
            found += [name for name in matches if name not in found]
        return found

    def one(self, flag: str, text: str | None) -> str | None:
        if text is None:
            return None
        if len(found := self.each(flag, [text])) > 1:
            raise ValueError(f"{flag} takes one column, but {text!r} matches {quoted(found)}.")
        return found[0]

"""Cells that list several choices, such as "bus;tram"."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from ...table.column import Column
from ...table.folding import folded
from ...table.label_forms import MAX_CHOICES, SEPARATORS, split_choices
from ...table.labels import Labels, probe
from ..guess import AS_LABELS, Draft, Guess, Topic
from ..plain_columns import (
    CHOSEN,
)

_RARE_SHARE = 0.005
_MOST_WRITE_INS = 0.15  # share of all mentions
_NONE = re.compile(r"none(ofthe(se|above))?|nothing")


class Choices(NamedTuple):
    separator: str  # with the space that follows it, if any does
    common: tuple[str, ...]  # commonest first
    rare: tuple[str, ...]
    blank_is_none: bool


_CHOICES = Topic("choices", "several choices in a cell, {}", f"To keep cells whole, {AS_LABELS}", False)


def _claim(draft: Draft) -> Iterator[Column]:
    for text in draft.worded():
        if text.kind is None and (found := find_choices(text.values)):
            yield choices_column(text.series, found, asked=False)


def choices_column(series: pd.Series, found: Choices, asked: bool) -> Column:
    column = Column(
        str(series.name),
        "choices",
        CHOSEN if asked else f"{len(found.common)} yes/no facts",
        pooled=found.rare,
        content="text",
        dtype=str(series.dtype),
        choices=found.common,
        separator=found.separator,
        blank_is_none=found.blank_is_none,
    )
    particulars = f"parted by {found.separator!r}; a blank is {'none' if found.blank_is_none else 'missing'}"
    rare = f"; {len(found.rare):,} rare choice(s) left out" if found.rare else ""
    return _CHOICES.noted(column, particulars + rare)


def find_choices(labels: Labels, asked: bool = False) -> Choices | None:
    """The choices, if the labels are lists of them. If the user `asked`, that is taken on trust."""
    sample = labels.texts if asked else probe(labels.texts)
    for mark in SEPARATORS:
        if not any(mark in text for text in sample):
            continue
        if not asked and not _could_be_lists(sample, mark):
            continue
        if found := _choices(labels, mark, asked):
            return found
    return _choices(labels, SEPARATORS[0], asked) if asked else None


def _could_be_lists(texts: list[str], mark: str) -> bool:
    """Rule out sentences, and numbers with decimal commas or thousands."""
    cells = [split_choices(text, mark) for text in texts]
    mentions = [choice for cell in cells for choice in cell]
    if len(texts) > 100 and len(set(mentions)) > 0.75 * len(mentions):
        return False
    if mark != ",":
        return True
    if sum(text.endswith((".", "!", "?")) and ".," not in text for text in texts) > len(texts) / 2:
        return False
    if sum(choice[-1].isdigit() and not choice[0].isalpha() for choice in mentions) > len(mentions) / 2:
        return max(map(len, cells)) > 2 and not any(re.search(r"\d{3}|\.\d", text) for text in texts)
    return True


def _choices(labels: Labels, mark: str, asked: bool) -> Choices | None:
    written: Counter[str] = Counter()
    sizes: Counter[int] = Counter()
    places = defaultdict(set)
    cells = [split_choices(text, mark) for text in labels.texts]
    keys = {choice: folded(choice) for choice in {choice for cell in cells for choice in cell}}
    repeating = 0
    for cell, count in zip(cells, labels.counts().tolist(), strict=True):
        sizes[len(cell)] += count
        repeating += count * (len(set(cell)) < len(cell))
        for place, choice in enumerate(cell):
            written[choice] += count
            places[keys[choice]].add(place)
    uses: Counter[str] = Counter()
    spelling: dict[str, str] = {}
    for choice in _commonest_first(written):
        uses[spelling.setdefault(keys[choice], choice)] += written[choice]
    n_cells, ranked = sizes.total(), _commonest_first(uses)
    common = [choice for choice in ranked[:MAX_CHOICES] if uses[choice] >= max(2, _RARE_SHARE * n_cells)]
    if not common:
        return None
    if not asked:
        # In "Paris, France" or "Yes, often" each part keeps to its own place.
        moving = sum(len(places[keys[choice]]) > 1 for choice in common)
        write_ins = 1 - sum(uses[choice] for choice in common) / uses.total()
        lists = n_cells - sizes[1] - sizes[0]
        if moving < len(common) / 2 or write_ins > _MOST_WRITE_INS or len(common) < 2:
            return None
        if all(uses[choice] >= 0.98 * n_cells for choice in common):
            return None  # a ranking, in which only the order differs
        if lists < max(3, 0.02 * n_cells) or repeating > 0.02 * n_cells:
            return None
    spaced = sum(f"{mark} " in text for text in labels.texts) > sum(len(cell) > 1 for cell in cells) / 2
    blank_is_none = _blank_is_none(len(labels.codes) - n_cells, sizes, map(keys.__getitem__, common))
    return Choices(mark + " " * spaced, tuple(common), tuple(ranked[len(common) :]), blank_is_none)


def _commonest_first(uses: Counter[str]) -> list[str]:
    return sorted(uses, key=lambda choice: (-uses[choice], choice))


def _blank_is_none(n_blank: int, sizes: Counter[int], keys: Iterable[str]) -> bool:
    """Blanks mean "none of these" unless that can be ticked, or there are far too many of them."""
    if n_blank == 0 or any(map(_NONE.fullmatch, keys)):
        return False
    expected = (sizes[1] + 1) ** 2 / (2 * (sizes[2] + 1))  # Chao's estimate of the count of zeros
    return n_blank <= 2 * expected + 3


GUESS = Guess(_claim, (_CHOICES,))

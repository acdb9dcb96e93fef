"""Columns that hold one mark or nothing."""

import re
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from ...files.text import meaning, parse_number
from ...table.column import NO_YES, Column
from ...table.label_forms import are_ticks
from ...table.labels import Labels
from ...table.numeric import content_of
from ..guess import SET_TYPE, Draft, Guess, Topic
from ..plain_columns import (
    CONSTANT,
)
from ..spellings import merge_spellings

_SOME_BLANK, _MOSTLY_BLANK = 0.1, 0.5
_LEAST_MARKS = 5
_LEAST_IN_A_ROW = 3


_TICK_BOX = Topic("tick box", "a tick box, where blank means no", f"To leave it out, {SET_TYPE}", False)


def _claim(draft: Draft) -> Iterator[Column]:
    """Neighbours help to tell a box from a constant with gaps."""
    candidates, names = {}, list(draft.cells)
    positions = {name: position for position, name in enumerate(names)}
    for column in draft.unchosen():
        is_plain = column.reason.startswith(CONSTANT) or (column.loose and len(column.levels) <= 3)
        if is_plain and (labels := _single_mark(draft.cells[column.name])):
            title = f"{column.name} {draft.record.questions.get(column.name, '')}"
            candidates[positions[column.name]] = title, labels
    for position in _find_boxes(candidates):
        series, mark = draft.cells[names[position]], candidates[position][1].texts[0]
        name, content, dtype = str(series.name), content_of(series), str(series.dtype)
        yield _TICK_BOX.noted(
            Column(name, "categorical", "", NO_YES, content=content, dtype=dtype, tick=mark)
        )


def _single_mark(series: pd.Series) -> Labels | None:
    """The column as one label and blanks, if that is all it holds."""
    labels = merge_spellings(Labels.of(series)).merged
    if 1 < len(labels.texts) <= 3 and are_ticks(labels.texts):
        return Labels([labels.texts[labels.counts().argmax()]], np.minimum(labels.codes, 0))
    return labels if len(labels.texts) == 1 else None


def _find_boxes(candidates: Mapping[int, tuple[str, Labels]]) -> list[int]:
    """The boxes among columns with a single label, given by position with their name and question.

    The others are constants with gaps.
    """
    gapped = {p: found for p, found in candidates.items() if (found[1].codes < 0).any()}
    boxes = []
    for _, pairs in groupby(enumerate(sorted(gapped)), key=lambda pair: pair[1] - pair[0]):
        run = [position for _, position in pairs]
        is_battery = _is_battery([gapped[position][1] for position in run])
        boxes += [position for position in run if is_battery or _is_box(*gapped[position])]
    return boxes


def _is_battery(columns: list[Labels]) -> bool:
    """Neighbours that are blank in different rows, and marked with their option's text or number."""
    if len({(labels.codes < 0).tobytes() for labels in columns}) < _LEAST_IN_A_ROW:
        return False
    marks = [labels.texts[0] for labels in columns]
    if not all(parse_number(mark) >= 1 and mark.isdigit() for mark in marks):
        if not all(any(map(str.isalpha, mark)) or are_ticks([mark]) for mark in marks):
            return False
    elif min(map(int, marks)) > 1:
        return False
    return max((labels.codes < 0).mean() for labels in columns) >= 2 * _SOME_BLANK


def _is_box(title: str, labels: Labels) -> bool:
    mark, blank_share = labels.texts[0], (labels.codes < 0).mean()
    if are_ticks([mark]) or meaning(mark) == 1:
        return bool(blank_share >= _SOME_BLANK or (are_ticks([mark]) and len(mark) == 1))
    if not any(map(str.isalpha, mark)) or (labels.codes >= 0).sum() < _LEAST_MARKS:
        return False
    words = r"[\W_]*".join(re.findall(r"[^\W_]+", mark))
    is_named = re.search(rf"(?<![^\W_]){words}(?![^\W_])", title, re.I)
    return bool(is_named or blank_share >= _MOSTLY_BLANK)


GUESS = Guess(_claim, (_TICK_BOX,))

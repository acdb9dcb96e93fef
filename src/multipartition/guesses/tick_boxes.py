"""Columns that hold one mark or nothing."""

import re
from collections.abc import Mapping
from itertools import groupby

from ..files.text import meaning, parse_number
from ..table.label_forms import are_ticks
from ..table.labels import Labels

_SOME_BLANK, _MOSTLY_BLANK = 0.1, 0.5
_LEAST_MARKS = 5
_LEAST_IN_A_ROW = 3


def find_tick_boxes(candidates: Mapping[int, tuple[str, Labels]]) -> list[int]:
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

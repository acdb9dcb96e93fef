"""Columns in which it matters which cells are blank, as where only the top three options are ranked."""

from collections.abc import Iterator

import numpy as np

from ...table.column import Column
from ..guess import Draft, Guess, Topic

_BLANKS = Topic(
    "telling blanks",
    "which cells are blank follows a pattern, but a blank counts as unknown",
    "If it means none or not chosen, write a value such as 0 in its place",
    True,
)
_BLANK_SHARE = (0.2, 0.95)
_LINKED, _SAME_QUESTION = 0.2, 0.85  # correlations of being blank
_BEYOND_CHANCE = 5  # standard errors
_AT_ONCE, _LEAST_COLUMNS = 256, 4


def _claim(draft: Draft) -> Iterator[Column]:
    columns = [column for column in draft.unchosen() if column.kind not in ("ignore", "choices")]
    if len(columns) < _LEAST_COLUMNS:
        return
    blanks = np.isnan([draft.glance(column).some for column in columns])
    blanks = blanks[:, ~blanks.all(axis=0)]
    shares = blanks.sum(axis=1) / max(blanks.shape[1], 1)
    gapped = np.flatnonzero((shares >= _BLANK_SHARE[0]) & (shares <= _BLANK_SHARE[1]))
    for part in np.split(gapped, np.arange(_AT_ONCE, len(gapped), _AT_ONCE)):
        if len(part) < _LEAST_COLUMNS:
            continue
        links = np.corrcoef(blanks[part]) - np.eye(len(part))
        # Columns that are blank in the same rows were skipped together, while options compete.
        own = np.abs(links).max(axis=1) < _SAME_QUESTION
        least = max(_LINKED, _BEYOND_CHANCE / np.sqrt(blanks.shape[1]))
        found = part[own][(links[np.ix_(own, own)] < -least).any(axis=1)]
        runs = (
            np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if 2 * len(found) < len(part) else [found]
        )
        yield from (_BLANKS.noted(columns[k]) for run in runs if len(run) >= _LEAST_COLUMNS for k in run)


GUESS = Guess(_claim, (_BLANKS,))

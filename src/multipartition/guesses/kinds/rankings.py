"""Options put in order. No rank repeats in a row, which alone would pass for clusters."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ..._types import Floats
from ...table.column import Column
from ..guess import SET_TYPE, Draft, Guess, Topic

_RANKING = Topic(
    "ranking",
    "a ranking that shows no segments, so it has no say in the clusters",
    f"To cluster on it all the same, {SET_TYPE}",
    True,
)
_WITH_SEGMENTS = Topic(
    "ranking with segments",
    "a ranking, in which no rank repeats, which can split a segment by the order of its favourites",
    "Compare the result with fewer clusters (n_clusters, --n-clusters)",
    True,
)
_OPTIONS = range(3, 31)
_LEAST_ROWS = 20
_PROPER = 0.9  # share of the rows with no rank repeated
_FALSE_ALARMS = 0.001


def _claim(draft: Draft) -> Iterator[Column]:
    columns, start = [column for column in draft.unchosen() if column.kind not in ("ignore", "choices")], 0
    while start < len(columns):
        run, ranks = _ranking_at(draft, columns, start)
        if ranks is not None and _shows_segments(ranks):
            yield from map(_WITH_SEGMENTS.noted, run)
        elif ranks is not None:
            yield from (_RANKING.noted(replace(column, silent=True)) for column in run)
        start += len(run) or 1


def _ranking_at(draft: Draft, columns: list[Column], start: int) -> tuple[list[Column], Floats | None]:
    """The columns of a ranking that starts there, and each option's rank as (rows, options)."""
    first = columns[start]
    if not (first.levels or (first.whole and first.content == "number")) or start + _OPTIONS[0] > len(
        columns
    ):
        return [], None
    if first.levels:  # a column for each place, which names the option in it
        options, run = set(first.levels), [first]
        for column in columns[start + 1 : start + _OPTIONS[-1]]:
            if len(run) == len(options) or not options.intersection(column.levels):
                break
            options, run = options.union(column.levels), [*run, column]
        if len(run) != len(options) or len(run) not in _OPTIONS:
            return [], None
        places = _proper(np.column_stack([_options(draft, column, sorted(options)) for column in run]))
        return ([], None) if places is None else (run, places.argsort(axis=1).astype(float))
    if (draft.glance(first).some == draft.glance(columns[start + 1]).some).mean() > 1 - _PROPER:
        return [], None
    low, high, run = np.inf, -np.inf, []
    for column in columns[start : start + _OPTIONS[-1]]:
        if not column.whole or column.levels:
            break
        glance = draft.glance(column)
        low, high, run = min(low, glance.low), max(high, glance.high), [*run, column]
        if len(run) >= high - low + 1 or high - low >= _OPTIONS[-1]:
            break
    if len(run) not in _OPTIONS or len(run) != high - low + 1 or low not in (0, 1):
        return [], None
    ranks = _proper(np.column_stack([draft.glance(column).some for column in run]))
    return ([], None) if ranks is None else (run, ranks)


def _options(draft: Draft, column: Column, options: list[str]) -> Floats:
    numbers = np.array([*map(options.index, column.levels), np.nan])
    return numbers[np.nan_to_num(draft.glance(column).some, nan=-1).astype(np.intp)]


def _proper(rows: Floats) -> Floats | None:
    """The complete rows in which no value repeats, if nearly all are such."""
    rows = rows[~np.isnan(rows).any(axis=1)]
    is_proper = np.diff(np.sort(rows), axis=1).all(axis=1)
    return rows[is_proper] if is_proper.sum() >= max(_LEAST_ROWS, _PROPER * len(rows)) else None


def _shows_segments(ranks: Floats) -> bool:
    """In one population, however popular each option is, "a before b" says nothing of "c before d"."""
    pairs = np.array(list(combinations(range(ranks.shape[1]), 2)))
    wins = ranks[:, pairs[:, 0]] < ranks[:, pairs[:, 1]]
    shares = wins.mean(axis=0)
    is_open = np.minimum(shares, 1 - shares) * len(ranks) >= np.sqrt(
        5 * len(ranks)
    )  # or the test is not normal
    wins, pairs = wins[:, is_open], pairs[is_open]
    are_apart = (pairs[:, None, :, None] != pairs[None, :, None, :]).all(axis=(2, 3))
    if not are_apart.any():
        return False
    scores = np.abs(np.atleast_2d(np.corrcoef(wins.T))[are_apart]) * np.sqrt(len(ranks))
    return bool(scores.max() > -ndtri(_FALSE_ALARMS / len(scores)))


GUESS = Guess(_claim, (_RANKING, _WITH_SEGMENTS))

"""A random share of a table's rows, the same however the table is divided into parts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._types import Floats
from ..table.parts import Part, Parts
from ..table.weights import sampled_rows

_LISTED_ROWS = 1_000_000  # up to here the share is exact; beyond, each row is kept or not on its own
_BLOCK = 2**16  # rows that share a generator


def resampled(
    parts: Parts, by_count: bool, fraction: float, seed: int, prepare: Callable[[pd.DataFrame], pd.DataFrame]
) -> tuple[Any, Any]:
    """The table, passed through `prepare`, and its weights. `by_count` draws from the rows written out.

    Without replacement: a bootstrap's copies of one row would look like a tight cluster.
    """
    sizes = np.array([totals.total if by_count else totals.n_weighted for totals in parts.totals], np.int64)
    if (total := int(sizes.sum())) > _LISTED_ROWS:
        return parts.changed(partial(_thinned, by_count, fraction, seed, prepare), parts.starts)
    kept = np.zeros(total, bool)
    kept[sampled_rows(total, np.random.default_rng(seed), round(fraction * total))] = True
    return parts.changed(partial(_listed, by_count, prepare), np.split(kept, np.cumsum(sizes)[:-1]))


def _copies(part: Part, by_count: bool) -> np.ndarray:
    return (part.weights if by_count else part.weights > 0).astype(np.int64)


def _listed(by_count: bool, prepare: Callable[..., Any], part: Part, kept: np.ndarray) -> Part:
    rows = np.repeat(np.arange(len(part.frame)), _copies(part, by_count))[kept]
    return _with_copies(part, np.bincount(rows, minlength=len(part.frame)), by_count, prepare)


def _thinned(
    by_count: bool, fraction: float, seed: int, prepare: Callable[..., Any], part: Part, start: int
) -> Part:
    from scipy.stats import binom

    blocks = range(start // _BLOCK, (start + len(part.frame) - 1) // _BLOCK + 1)
    draws = np.concatenate([1 - np.random.default_rng([seed, block]).random(_BLOCK) for block in blocks])
    draws, copies = draws[start % _BLOCK :][: len(part.frame)], _copies(part, by_count)
    kept = binom.ppf(draws, copies, fraction) if by_count else copies * (draws <= fraction)
    return _with_copies(part, kept, by_count, prepare)


def _with_copies(part: Part, copies: np.ndarray, by_count: bool, prepare: Callable[..., Any]) -> Part:
    rows = np.flatnonzero(copies)
    weights: Floats = (copies if by_count else part.weights)[rows].astype(float)
    return Part(prepare(part.frame).iloc[rows], weights)

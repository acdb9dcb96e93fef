"""Blocks whose clusters say no more than a column does, such as a questionnaire's form or a date."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import entr

from .._types import Floats, Integers
from .scored_rows import ScoredRows

_SETTLES, _TELLS = 0.85, 0.25  # importances
_MOST_KEYS = 3  # more columns than this that agree are evidence of groups
_UNRELATED = 0.05  # of the clusters' entropy


def restated_columns(
    rows: ScoredRows, index: int, ranked: Sequence[tuple[int, Mapping[str, Any]]], weights: Floats
) -> list[int]:
    """The columns that settle a row's cluster, if no other column tells much about it."""
    columns, voters = rows.fitted.schema.columns, rows.fitted.blocks[index].voters
    telling = {p: m["importance"] for p, m in ranked if p in voters and m["importance"] >= _TELLS}
    n_measured = sum(columns[p].kind == "continuous" and not columns[p].is_date for p in telling)
    if 0 < len(telling) <= _MOST_KEYS and n_measured <= 1 and min(telling.values()) >= _SETTLES:
        return list(telling)
    if len(telling) == 2 and not n_measured and sum(telling.values()) >= _SETTLES:
        # Two unrelated columns, such as form and ballot, each settle their own part.
        first, second = (np.unique(rows.numbers[p], return_inverse=True)[1] for p in telling)
        both = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
        shared = _entropy(first, weights) + _entropy(second, weights) - _entropy(both, weights)
        if shared < _UNRELATED * _entropy(rows.labels[index], weights):
            return list(telling)
    return []


def _entropy(codes: Integers, weights: Floats) -> float:
    return float(entr(np.bincount(codes, weights) / weights.sum()).sum())

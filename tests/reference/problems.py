"""Small coded tables, and the package's view of them."""

import numpy as np
import pandas as pd

from multipartition.engine.rows import LocalRows
from multipartition.engine.threads import Threads
from multipartition.mixture.problem import Problem
from multipartition.mixture.settings import Settings
from multipartition.table.binning import level_bins

LEVELS = (2, 3, 4, 5, 3, 2, 6, 3, 4, 3, 5)
GROUPING = np.array([0, 0, 0, 0, 0, 1, 1, 1, 1, -1, -1])
SIZES = (3, 2)


def latent_classes(seed, n_rows=600, missing=0.0):
    """Codes with the structure above, in which no probability is near the floor, and the true labels."""
    rng = np.random.default_rng(seed)
    labels = np.column_stack([rng.integers(size, size=n_rows) for size in (*SIZES, 1)])
    columns = []
    for j, (levels, block) in enumerate(zip(LEVELS, GROUPING, strict=True)):
        codes = np.where(
            rng.random(n_rows) < 0.6, (labels[:, block] + j) % levels, rng.integers(levels, size=n_rows)
        )
        columns.append(np.where(rng.random(n_rows) < missing, levels, codes))
    return np.column_stack(columns).astype(np.uint16), labels[:, :-1]


def as_table(codes):
    return pd.DataFrame(
        {
            f"x{j}": pd.Categorical.from_codes(
                np.where(column == levels, -1, column.astype(int)), list("abcdef"[:levels])
            )
            for j, (column, levels) in enumerate(zip(codes.T, LEVELS, strict=True))
        }
    )


def problem_of(codes, n_levels=LEVELS, weights=None, **settings):
    weights = np.ones(len(codes)) if weights is None else weights
    rows = LocalRows(np.ascontiguousarray(codes, np.uint16), weights, max(n_levels) + 1, Threads())
    bins = [level_bins(np.arange(levels, dtype=float), ordered=True) for levels in n_levels]
    return Problem(rows, bins, Settings(**settings))


def probabilities_of(problem, block):
    """A fitted block as the paper's proportions and alpha."""
    size, alpha = block.n_components, {}
    for j, table in zip(block.columns.tolist(), block.lookup.table, strict=True):
        levels = problem.n_levels[j]
        alpha[j] = np.exp(table[:levels, :size].T) * problem.shares[j, :levels]
    return np.exp(block.lookup.log_weights[:size]), alpha

"""What parameters, and the choice of columns, cost in log-likelihood."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from .._types import Floats
from .settings import Criterion

_SMALL_SAMPLE = 45  # rows at which the penalty is half of BIC's
SORTING_SHARE = 0.5  # at full price a small table leaves useful columns out; at none it breaks up its blocks


def parameter_cost(criterion: Criterion, n_rows: float, smooth: bool) -> Callable[[int], float]:
    """Return the penalty for a part of the model, as a function of its number of parameters."""
    if isinstance(criterion, str):
        rate = 1.0 if criterion == "aic" else math.log(max(n_rows, 1.0)) / 2
        if smooth:  # plain BIC finds nothing in a small table; this tends to it, and never falls under AIC
            rate = max(rate * n_rows / (n_rows + _SMALL_SAMPLE), 1.0)
        return lambda n_parameters: rate * n_parameters

    @cache
    def checked(n_parameters: int) -> float:
        cost = criterion(n_parameters, n_rows)
        if not isinstance(cost, int | float | np.number) or not 0 <= cost < math.inf:
            raise ValueError(
                f"criterion({n_parameters}, {n_rows:g}) returned {cost!r}; "
                "a penalty is a finite number, 0 or more."
            )
        return float(cost)

    return checked


def picking_costs(n_columns: int) -> Floats:
    """List the cost of naming m clustered columns, log C(n_columns, m), held level past its peak.

    Among many columns some fit any partition by chance. This keeps them out, as the extended BIC of Chen and
    Chen does.
    """
    picked = np.arange(1, n_columns + 1)
    return np.append(0.0, np.cumsum(np.maximum(np.log((n_columns - picked + 1) / picked), 0.0)))


def sorting_cost(block_sizes: Sequence[int]) -> float:
    """Return a share of the cost of naming each clustered column's block."""
    total = sum(block_sizes)
    entropy = -sum(size * math.log(size / total) for size in block_sizes)
    return SORTING_SHARE * entropy - math.lgamma(len(block_sizes) + 1)

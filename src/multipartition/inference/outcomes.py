"""What follows from each cluster: the mean of an outcome under BCH weights.

With proportional assignment, the weights of Bolck, Croon and Hagenaars (2004) make the means the
coefficients of a regression of the outcome on the posteriors, which is how they are computed here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._types import Floats, Integers
from .block_rows import BlockRows
from .outside_variables import OutsideVariable, complete_rows
from .sandwich import covariance_of, with_intervals

_FEWEST_ROWS = 2.0  # in a cluster; with fewer its spread is unknown


def means_of(rows: BlockRows, variables: Sequence[OutsideVariable]) -> pd.DataFrame:
    if len(variables) != 1:
        raise ValueError(f"outcome must be one column with one value a row; it has {len(variables)} parts.")
    (variable,), count = variables, rows.block.n_clusters
    used, n_left_out = complete_rows(rows, variables, "outcome")
    levels = variable.indicators(used.values > 0) if variable.column.levels else {}
    values = np.nan_to_num(np.column_stack(list(levels.values()) or [variable.numbers]))
    posteriors, width = rows.posteriors, values.shape[1]
    overlap = (posteriors.T * used.values) @ posteriors
    _check_clusters(used.repeats @ posteriors, overlap, variable.column.name)
    means = np.linalg.solve(overlap, (posteriors.T * used.values) @ values).astype(np.float64)

    def by_cluster(part: Integers, residuals: Floats) -> Floats:
        return (posteriors[part, :, None] * residuals[:, None, :]).reshape(len(part), -1)

    covariance = covariance_of(
        rows,
        used,
        np.kron(overlap, np.eye(width)).astype(np.float64),
        lambda part: by_cluster(part, values[part] - posteriors[part] @ means),
        lambda part, k: by_cluster(part, posteriors[part, k, None] * (posteriors[part] @ means - means[k])),
        uses_proportions=True,
    )
    index = (
        pd.MultiIndex.from_product([range(count), list(levels)], names=["cluster", "level"])
        if levels
        else pd.RangeIndex(count, name="cluster")
    )
    table = with_intervals("mean", means.ravel(), np.diag(covariance), index)
    if levels:  # the correction can carry a rare level below 0
        shares = np.maximum(means, 0.0)
        table["mean"] = (shares / shares.sum(axis=1, keepdims=True)).ravel()
        table["low"] = table["low"].clip(0.0, table["mean"])
        table["high"] = table["high"].clip(table["mean"], 1.0)
    wald = _wald_test(means, covariance)
    table.attrs = {"wald": wald, "n_rows": int(used.repeats.sum()), "n_left_out": n_left_out}
    return table


def _check_clusters(sizes: Floats, overlap: Floats, name: str) -> None:
    if sizes.min() < _FEWEST_ROWS:
        raise ValueError(f"Cluster {sizes.argmin()} has next to no rows with a value of {name!r}.")
    scales = np.sqrt(np.diag(overlap))
    if np.linalg.eigvalsh(overlap / np.outer(scales, scales))[0] < 1e-6:
        raise ValueError(f"The block's clusters cannot be told apart in the rows with a value of {name!r}.")


def _wald_test(means: Floats, covariance: Floats) -> dict[str, Any]:
    """That every cluster has the same means. Shares add up to 1, so the last level says nothing more."""
    count, width = means.shape
    contrasts = np.kron(np.diff(np.eye(count), axis=0), np.eye(width)[: max(width - 1, 1)])
    differences, spread = contrasts @ means.ravel(), contrasts @ covariance @ contrasts.T
    # An outcome that the clusters settle exactly has no spread, only rounding.
    spread += np.eye(len(spread)) * (1e-12 * np.trace(spread) + (1e-9 * np.abs(differences).max()) ** 2)
    statistic = float(differences @ np.linalg.solve(spread, differences))
    return {"statistic": statistic, "df": len(spread), "p": float(chdtrc(len(spread), statistic))}

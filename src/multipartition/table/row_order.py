"""The one way in which an argument with a value for each row is matched to the table's rows."""

import warnings
from typing import Any

import pandas as pd

from .frames import is_dask, is_dask_column


def in_row_order(values: Any, table: Any, role: str) -> Any:
    """`values` in the order of the rows of `table`. Messages call the argument `role`.

    A Series or frame that has the table's index in another order is aligned. Anything else is returned
    in its own order, to be matched by position, and the caller checks its length.
    """
    values = values.compute() if is_dask_column(values) else values
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    if not (isinstance(table, pd.DataFrame) or is_dask(table)):
        return values
    index = table.index.compute() if is_dask(table) else table.index
    if len(index) != len(values) or index.equals(values.index):
        return values
    if not _have_same_labels(index, values.index):
        if not is_dask(table):  # whose partitions often each count their rows from 0
            warnings.warn(
                f"The index of {role} has other labels than the table's, so their rows are matched by "
                "position. If that is right, pass it with .to_numpy(); if not, give both the same index.",
                stacklevel=2,
            )
        return values
    if not index.is_unique:
        raise ValueError(
            f"{role} has the table's index in another order, but its labels repeat, so the rows cannot be "
            "matched. Take it from the table as that is now, or pass .to_numpy() if the order is right."
        )
    return values.iloc[values.index.get_indexer(index)]


def _have_same_labels(first: pd.Index, second: pd.Index) -> bool:
    return first.nlevels == second.nlevels and bool(first.isin(second).all() and second.isin(first).all())

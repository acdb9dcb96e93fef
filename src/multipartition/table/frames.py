"""Any in-memory table to a pandas frame with unique text names."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..files.arrow_types import in_usual_type, usual_type
from ..files.limits import check_dense_size, check_width


def as_frame(table: Any) -> pd.DataFrame:
    """View a table as a pandas frame, without changing it or copying its float64 columns.

    Parameters
    ----------
    table : pandas or polars frame, Arrow table, sparse matrix or array-like of shape (n_rows, n_columns)

    Returns
    -------
    DataFrame
        Its column names are unique strings: ``x0, x1, ...`` for an array.
    """
    frame = _to_pandas(table)
    n_rows, n_columns = frame.shape
    if n_columns == 0:
        raise ValueError(
            f"The table has no columns: 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required."
        )
    if n_rows == 0:
        raise ValueError(
            f"The table is empty: 0 sample(s) (shape={frame.shape}) while a minimum of 1 is required."
        )
    check_width(n_columns)
    for name, dtype in zip(frame.columns, frame.dtypes, strict=True):
        if dtype.kind == "c":
            raise ValueError(f"Complex data not supported: column {name!r} holds complex numbers.")
    frame = frame.copy(deep=False)
    frame.columns = pd.Index(unique_names(map(str, frame.columns)))
    change_arrow_columns(frame, in_usual_type)
    return frame


def change_arrow_columns(frame: pd.DataFrame, change: Callable[[Any], Any]) -> None:
    """In place. `change` returns the very cells it was given to leave a column alone."""
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype):
            cells = frame.iloc[:, position].array.__arrow_array__()
            if (changed := change(cells)) is not cells:
                frame.isetitem(position, pd.arrays.ArrowExtensionArray(changed))


def has_names(table: Any) -> bool:
    """Whether the table names its columns. The default 0, 1, ... of pandas are not names."""
    if isinstance(table, np.ndarray):
        return table.dtype.names is not None
    if is_arrow(table) or is_polars(table):
        return True
    has_columns = hasattr(type(table), "columns")
    return has_columns and list(table.columns) != list(range(len(table.columns)))


def unique_names(names: Iterable[str]) -> list[str]:
    """Number the repeats of a name as pandas does (``a``, ``a.1``), passing over names in use."""
    given = list(names)
    taken = set(given)
    repeats: dict[str, int] = {}
    for position, name in enumerate(given):
        if name not in repeats:
            repeats[name] = 0
            continue
        while given[position] in taken:
            repeats[name] += 1
            given[position] = f"{name}.{repeats[name]}"
        taken.add(given[position])
    return given


def is_dask(table: Any) -> bool:
    return _is_a(table, "dask.dataframe", "DataFrame")


def is_dask_column(column: Any) -> bool:
    return _is_a(column, "dask.dataframe", "Series") or _is_a(column, "dask.array", "Array")


def is_arrow(table: Any) -> bool:
    return _is_a(table, "pyarrow", "Table", "RecordBatch", "RecordBatchReader")


def is_polars(table: Any) -> bool:
    return _is_a(table, "polars", "DataFrame", "LazyFrame")


def is_lazy_polars(table: Any) -> bool:
    return _is_a(table, "polars", "LazyFrame")


def is_sparse(table: Any) -> bool:
    return _is_a(table, "scipy.sparse", "spmatrix", "sparray")


def collected(table: Any) -> Any:
    """A lazy polars frame, an Arrow stream or a sparse matrix with all its cells; any other as it is."""
    if is_sparse(table):
        check_dense_size(table.shape)
        return table.toarray(order="F")
    if is_lazy_polars(table):
        return table.collect()
    return table.read_all() if _is_a(table, "pyarrow", "RecordBatchReader") else table


def narrowed(column: Any) -> Any:
    """A polars column in a type that Arrow has, which 128-bit integers are not."""
    import polars

    if str(column.dtype) not in ("Int128", "UInt128"):
        return column
    for exact in (polars.Int64, polars.Decimal(38, 0)):
        with suppress(polars.exceptions.PolarsError):
            return column.cast(exact)
    return column.cast(polars.Float64)


def _is_a(value: Any, module: str, *classes: str) -> bool:
    """By type, since a column's name can supply any attribute. Imports nothing: the caller would have."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def _to_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    table = collected(table)
    if is_polars(table):
        table = table.with_columns(list(map(narrowed, table.get_columns()))).to_arrow()
    if is_arrow(table):
        # One block per column is what lets pandas share Arrow's memory.
        return _in_usual_types(table).to_pandas(split_blocks=True, date_as_object=False)
    if isinstance(table, str | bytes | os.PathLike):
        raise TypeError("Expected a table, not a file name. Read the file with `read_table` first.")
    if isinstance(table, dict):
        raise TypeError("Expected a table, not a dict. Convert it with `pandas.DataFrame` first.")
    array = _to_array(table)
    if array.dtype.names is not None:
        return pd.DataFrame(array)
    if array.ndim < 2:
        raise ValueError(
            f"Expected a 2D table, got {array.ndim}D input. Reshape your data with "
            "`array.reshape(1, -1)` if it is one row, or `array.reshape(-1, 1)` if it is one column."
        )
    if array.ndim > 2:
        raise ValueError(f"Expected a 2D table of rows and columns, got an array of shape {array.shape}.")
    return pd.DataFrame(array, columns=[f"x{j}" for j in range(array.shape[1])], copy=False)


def _in_usual_types(table: Any) -> Any:
    for index, field in enumerate(table.schema):
        if usual_type(field.type) != field.type:
            table = table.set_column(index, field.name, in_usual_type(table.column(index)))
    return table


def _to_array(table: Any) -> np.ndarray:
    if isinstance(table, np.ma.MaskedArray):
        widened = table.astype(float if table.dtype.kind in "iuf" else object)
        return np.ma.filled(widened, np.nan)
    try:
        array = np.asarray(table)
    except ValueError as error:
        raise ValueError("The rows of the table do not all have the same length.") from error
    if array.dtype.kind in "US" and isinstance(table, list | tuple):
        return np.array(table, dtype=object)  # or NumPy would turn the numbers beside text into text
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))

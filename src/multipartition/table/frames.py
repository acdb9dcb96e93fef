"""Any in-memory table to a pandas frame with unique text names."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..files.limits import check_width


def as_frame(table: Any) -> pd.DataFrame:
    """View a table as a pandas frame, without changing it or copying its float64 columns.

    Parameters
    ----------
    table : pandas or polars frame, Arrow table, or array-like of shape (n_rows, n_columns)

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
    return frame


def has_names(table: Any) -> bool:
    """Whether the table names its columns. The default 0, 1, ... of pandas are not names."""
    if isinstance(table, np.ndarray):
        return table.dtype.names is not None
    if _is_arrow_like(table):
        return True
    return hasattr(table, "columns") and list(table.columns) != list(range(len(table.columns)))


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


def _library(table: Any) -> str:
    return type(table).__module__.partition(".")[0]


def _is_arrow_like(table: Any) -> bool:
    if _library(table) == "polars":
        return hasattr(table, "collect_schema")
    return _library(table) == "pyarrow" and hasattr(table, "schema")


def _to_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if _is_arrow_like(table):
        if _library(table) == "polars":
            table = (table.collect() if hasattr(table, "collect") else table).to_arrow()
        elif hasattr(table, "read_all"):
            table = table.read_all()
        # One block per column is what lets pandas share Arrow's memory.
        return _with_signed_codes(table).to_pandas(split_blocks=True, date_as_object=False)
    if hasattr(table, "tocsr"):
        raise TypeError("Sparse input is not supported. Make it dense with `.toarray()`.")
    if isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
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


def _with_signed_codes(table: Any) -> Any:
    """Polars numbers its categories with unsigned integers, which Arrow cannot hand to pandas."""
    import pyarrow as pa

    for index, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and pa.types.is_unsigned_integer(field.type.index_type):
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(index, field.name, table.column(index).cast(signed))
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

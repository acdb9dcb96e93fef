import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from multipartition.table.frames import as_frame, has_names
from multipartition.table.labels import Labels

COLUMNS = {"size": [1.5, None, 3.5], "kind": ["a", "b", None]}


class ArrayLike:
    def __array__(self, dtype=None, copy=None):
        return np.array([[1.0, 2.0]])


@pytest.mark.parametrize(
    "make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.RecordBatch.from_pydict]
)
def test_named_tables_keep_names_and_values(make):
    table = make(COLUMNS)
    frame = as_frame(table)
    assert has_names(table)
    assert frame.columns.tolist() == ["size", "kind"]
    np.testing.assert_array_equal(frame["size"], [1.5, np.nan, 3.5])
    assert frame["kind"].dropna().tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "table", [[[1, 2]], np.array([[1, 2]], ">f8"), np.array([[1, 2]], object), ArrayLike()]
)
def test_arrays_get_positional_names(table):
    assert not has_names(table)
    assert as_frame(table).to_dict("list") == {"x0": [1], "x1": [2]}


def test_rows_of_mixed_types_keep_their_numbers():
    assert as_frame([[1.5, "a"], [2.5, "b"]])["x0"].tolist() == [1.5, 2.5]


def test_masked_cells_are_missing():
    assert as_frame(np.ma.array([[1, 2]], mask=[[False, True]])).isna().to_numpy().tolist() == [[False, True]]


@pytest.mark.parametrize("order", "CF")
def test_floats_are_not_copied(order):
    array = np.ones((50, 3), order=order)
    array.flags.writeable = False
    for table in (array, pd.DataFrame(array, copy=False)):
        assert np.shares_memory(as_frame(table).iloc[:, 1].to_numpy(), array)


def test_names_become_unique_text_and_the_input_is_untouched():
    table = pd.DataFrame([[1, 2, 3, 4]], columns=["a", "a", "a.1", 7])
    assert as_frame(table).columns.tolist() == ["a", "a.2", "a.1", "7"]
    assert table.columns.tolist() == ["a", "a", "a.1", 7]
    assert not has_names(pd.DataFrame([[1, 2]]))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ones(3), "Reshape your data"),
        (pd.Series([1, 2]), "Reshape your data"),
        (pl.Series([1, 2]), "Reshape your data"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.ones((2, 2), complex), "Complex data not supported"),
        (np.ones((12, 0)), r"0 feature\(s\) \(shape=\(12, 0\)\) while a minimum of 1 is required."),
        (np.ones((0, 3)), "empty"),
        (sparse.eye(50_000), "takes 18.6 GiB; the limit is 4"),
        ([[1, 2], [3]], "same length"),
        ("data.csv", "read_table"),
    ],
)
def test_unusable_input_is_refused_with_the_cause(table, message):
    with pytest.raises((ValueError, TypeError), match=message):
        as_frame(table)


def test_categories_are_labelled_as_the_same_values_would_be():
    values = pd.Series(["b", None, "1.0", " ", "a", "b", "1"], dtype=object)
    plain = Labels.of(values)
    coded = Labels.of(values.astype(pd.CategoricalDtype(["unused", "a", "1", " ", "b", "1.0"])))
    assert (coded.texts, coded.codes.tolist()) == (plain.texts, plain.codes.tolist())

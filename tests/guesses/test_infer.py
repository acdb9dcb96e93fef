import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from multipartition.files import limits
from multipartition.guesses.infer import infer_schema
from multipartition.table.frames import as_frame

pytestmark = pytest.mark.filterwarnings("error")

UNIQUE_INTEGERS = np.random.default_rng(0).permutation(5000)[:60]


def infer(values, name="v", kind=None):
    frame = as_frame(pd.DataFrame({name: values}))
    return infer_schema(frame, kind and {name: kind}, True).columns[0]


@pytest.mark.parametrize(
    ("values", "kind", "reason"),
    [
        ([0.5, 1.5, np.nan], "continuous", "numbers"),
        (UNIQUE_INTEGERS, "continuous", "numbers"),
        ([Decimal("1.5"), Decimal("2.5")], "continuous", "numbers"),
        (["1.5", " 2.5", "NA", "007"], "continuous", "'NA' read as missing"),
        ([1, 2, 2, 5], "ordinal", "3 distinct whole numbers"),
        ([1.0, np.nan, 3.0], "ordinal", "2 distinct whole numbers"),
        (list(range(12)) * 2, "ordinal", "12 distinct"),
        (list(range(13)) * 2, "continuous", "numbers"),
        (pd.Categorical(list("lhl"), list("lh"), ordered=True), "ordinal", "ordered"),
        (pd.Categorical([1, 2, 1]), "categorical", "2 labels"),
        ([True, False, None], "categorical", "true or false"),
        (["None", "NA", "None", "some"], "categorical", "3 labels"),
        (["007", "010", "007"], "categorical", "2 labels"),
        (["1", "2", "3a"] * 9, "categorical", "3 labels"),
        (pd.date_range("2024-01-01", periods=20), "continuous", "dates"),
        ([datetime.date(2024, 1, 1), datetime.date(2024, 3, 1)], "continuous", "dates"),
        (["31/01/2024", "01/02/2024"], "continuous", "dates"),
        (["03/01/2024", "01/02/2024"], "ignore", "day first or month first"),
        (pd.to_timedelta([1, 2], "h"), "continuous", "durations"),
        ([2.5, 2.5, np.nan], "ignore", "constant"),
        (["a", "a ", None], "ignore", "constant"),
        ([np.nan, np.nan], "ignore", "empty"),
        ([None, " "], "ignore", "empty"),
        ([f"the parcel came {k} days late" for k in range(40)], "ignore", "free text"),
        ([[1], [2, 3]], "ignore", "nested"),
    ],
)
def test_kind_and_reason(values, kind, reason):
    column = infer(values)
    assert (column.kind, column.is_id) == (kind, False)
    assert reason in column.reason


@pytest.mark.parametrize(
    ("name", "values", "is_id"),
    [
        ("v", [f"P{k}" for k in range(60)], True),
        ("v", range(1, 61), True),
        ("Unnamed: 0", [4, 7, 4], True),
        ("key", [2**60, 2**60 + 1, 2**60 + 2], True),
        *[(name, UNIQUE_INTEGERS, True) for name in ("ID", "PassengerId", "case_no", "userid")],
        *[(name, UNIQUE_INTEGERS, False) for name in ("lipid", "price_index", "income")],
        ("group_id", [1, 2, 1, 2], False),
    ],
)
def test_ids_are_told_from_measurements(name, values, is_id):
    column = infer(values, name)
    assert (column.is_id, column.kind == "ignore") == (is_id, is_id)
    assert infer(values, name, "ignore").is_id == is_id


def test_one_odd_value_among_many_rows_is_seen():
    values = np.zeros(100_000)
    values[12_345] = 0.5
    assert infer(values).kind == "continuous"


def test_rare_levels_are_pooled_whatever_the_row_order():
    values = np.repeat([f"c{k}" for k in range(50)], [9] * 10 + [3] * 40)
    column = infer(values)
    assert column == infer(np.random.default_rng(0).permutation(values))
    assert (len(column.levels), len(column.pooled)) == (30, 21)
    assert column.levels[:11] == tuple(f"c{k}" for k in range(11))
    assert column.label(29) == "(21 rare levels)"
    assert column.encode(pd.Series(["c49"])).tolist() == [29]
    assert column.decode(np.array([29.0]))[0] in column.pooled


@pytest.mark.parametrize(
    "values",
    [
        [1.5, 2.5, "oops", 3.5],
        ["2024-01-01", "2024-01-02", "oops", "2024-01-05"],
        [0.5, 1.5] + ["oops"] * 20 + list(np.linspace(2, 3, 20)),
    ],
)
def test_a_stray_word_is_named_unless_the_type_is_given(values):
    with pytest.raises(ValueError, match=r"'v'.*row 3 \(index 2\) has 'oops'.*categorical"):
        infer(values)
    assert "oops" in infer(values, kind="categorical").levels
    assert infer(values, kind="ignore").kind == "ignore"


def test_overrides():
    assert infer([10, 2, 2], kind="categorical").levels == ("2", "10")
    assert infer(["w10", "w2"], kind="ordinal").levels == ("w2", "w10")
    assert infer(range(50), kind="continuous").kind == "continuous"
    assert infer(["007", "010"], kind="continuous").encode(pd.Series(["007"])).tolist() == [7]
    schema = infer_schema(as_frame(np.eye(3)), {1: "ignore"}, False)
    assert schema.modelled == (0, 2)


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ({"wieght": "ordinal"}, "Did you mean 'weight'"),
        ({"weight": "number"}, "unknown kind 'number'"),
        ({5: "ignore"}, "not a column"),
        ({0: "ignore", "weight": "ordinal"}, "both"),
        (["weight"], "must map"),
    ],
)
def test_bad_overrides(types, message):
    with pytest.raises(ValueError, match=message):
        infer_schema(pd.DataFrame({"weight": [1, 2]}), types, True)


def test_limit_on_ordinal_levels():
    with pytest.raises(ValueError, match="limit for an ordinal column"):
        infer(np.arange(limits.MAX_ORDINAL_LEVELS + 1), kind="ordinal")

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from multipartition import MultiPartitionClustering
from multipartition.cli import app

RNG = np.random.default_rng(0)
GROUP = RNG.integers(2, size=100)
# These columns are named like the attributes of other kinds of table.
TABLE = pd.DataFrame(RNG.normal(9 * GROUP[:, None], size=(100, 2)), columns=["collect", "read_all"]).assign(
    price=(20 + 9 * GROUP + RNG.normal(size=100)).round(2),
    age=pd.array(30 + 30 * GROUP + RNG.integers(9, size=100), "Int64"),
    word=np.where(GROUP, "long enough not to be inlined", "short"),
    __dask_graph__=1,
)
TABLE.loc[:1, ["price", "age", "word"]] = None
ARROW = pa.Table.from_pandas(TABLE).replace_schema_metadata()


@pytest.fixture(scope="module")
def model():
    return MultiPartitionClustering(random_state=0).fit(TABLE)


def with_column(name, cells, kind):
    return ARROW.set_column(ARROW.schema.get_field_index(name), name, pa.array(cells, kind))


def with_decimals():
    cells = [None if np.isnan(x) else Decimal(f"{x:.2f}") for x in TABLE["price"]]
    return with_column("price", cells, pa.decimal128(10, 2))


def in_arrow_dtypes(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("convert", [pa.table, pa.Table.to_pandas, in_arrow_dtypes, pl.from_arrow])
def test_decimals_are_filled_at_their_scale(model, convert):
    filled = pa.table(model.impute(convert(with_decimals())))["price"]
    assert filled.type.scale == 2
    assert filled.to_pylist() == [Decimal(f"{x:.2f}") for x in model.impute(TABLE)["price"]]


def test_the_command_keeps_a_decimal_type(model, tmp_path):
    model.save(tmp_path / "m")
    pq.write_table(with_decimals(), tmp_path / "in.parquet")
    CliRunner().invoke(app, f"impute {tmp_path}/m {tmp_path}/in.parquet -o {tmp_path}/out.parquet".split())
    filled = pq.read_table(tmp_path / "out.parquet")["price"]
    assert filled.type == pa.decimal128(10, 2) and filled.null_count == 0


@pytest.mark.parametrize("convert", [pa.table, in_arrow_dtypes])
def test_string_views_stay_views(model, convert):
    table = with_column("word", ARROW["word"].to_pylist(), pa.string_view())
    filled = pa.table(model.impute(convert(table)))["word"]
    assert filled.type == pa.string_view() and filled.to_pylist() == model.impute(TABLE)["word"].tolist()


@pytest.mark.parametrize("convert", [lambda table: table, in_arrow_dtypes])
def test_views_of_short_texts_can_be_exported(convert):
    plain = with_column("word", ["a", None, *np.where(GROUP, "b", "a")[2:]], pa.string())
    views = plain.set_column(4, "word", plain["word"].cast(pa.string_view()))
    views = views.append_column("note", pa.array(["x"] * 100).cast(pa.string_view()))
    model = MultiPartitionClustering(random_state=0).fit(views)
    filled = pa.table(model.impute(convert(views)))
    assert filled["word"].to_pylist() == ["a", *np.where(GROUP, "b", "a")[1:]]
    assert filled["note"].to_pylist() == ["x"] * 100


@pytest.mark.parametrize("lazy", [False, True])
def test_wide_integers_stay_wide(model, lazy):
    table = pl.from_arrow(ARROW).with_columns(pl.col("age").cast(pl.Int128))
    table = table.with_columns(unused=pl.col("age") * 2**62)
    filled = model.impute(table.lazy()).collect() if lazy else model.impute(table)
    assert filled["age"].dtype == pl.Int128 and filled["age"].to_list() == model.impute(TABLE)["age"].tolist()

import hashlib
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from multipartition import MultiPartitionClustering, datasets, load

SAVED = Path(__file__).parents[1] / "promises/format_1/smooth.mpm"


@pytest.fixture(scope="module")
def table():
    table = datasets.make_customers(800, 0).table
    return table.assign(area_left=1000.0 - table["home_area_m2"])


@pytest.fixture(scope="module")
def model(table):
    return MultiPartitionClustering(random_state=0).fit(table)


@pytest.mark.parametrize(
    ("seed", "settings"),
    list(
        enumerate(
            [
                {},
                {"refit": None, "column_types": {0: "ignore"}},
                {"selection": "bins", "n_clusters": (np.int64(3), 2)},
            ]
        )
    ),
)
def test_a_loaded_model_is_the_saved_one(tmp_path, seed, settings):
    table = datasets.make_customers(200, seed).table
    model = MultiPartitionClustering(random_state=seed, **settings).fit(table)
    model.save(tmp_path / "a")
    (loaded := load(tmp_path / "a")).save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert np.array_equal(loaded.transform(table), model.transform(table))
    assert np.array_equal(loaded.score_samples(table), model.score_samples(table))
    assert (loaded.get_params(), loaded.summary()) == (model.get_params(), model.summary())
    assert loaded.models_tried_.equals(model.models_tried_)


def test_code_and_generators_are_left_out(tmp_path, table):
    model = MultiPartitionClustering(random_state=np.random.default_rng(0), criterion=lambda k, n: 3 * k)
    model.fit(table[:150]).save(tmp_path / "a")
    assert (load(tmp_path / "a").random_state, load(tmp_path / "a").criterion) == (None, "<function>")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, record: header.update(version=99), "newer"),
        (lambda header, record: header.update(format="other"), "not a multipartition"),
        (lambda header, record: header.update(sha256=""), "changed"),
        (lambda header, record: record.update(notices=["x" * 2**25]), "too large"),
        (lambda header, record: record["blocks"][0]["densities"][0].update(n_cells=9), "damaged"),
        (lambda header, record: record["blocks"][0]["densities"][0].update(position=99), "unknown"),
        (lambda header, record: record["blocks"][0].update(n_clusters=99), "out of range"),
    ],
)
def test_an_altered_file_is_refused(tmp_path, change, message):
    with zipfile.ZipFile(SAVED) as old:
        header, record, numbers = map(old.read, old.namelist())
    header, record = json.loads(header), json.loads(record)
    change(header, record)
    if header["sha256"]:
        header["sha256"] = hashlib.sha256(json.dumps(record).encode() + numbers).hexdigest()
    with zipfile.ZipFile(tmp_path / "a", "w", zipfile.ZIP_DEFLATED) as new:
        new.writestr("format.json", json.dumps(header))
        new.writestr("model.json", json.dumps(record))
        new.writestr("numbers.bin", numbers)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "a")


@pytest.mark.parametrize("kept", [0, 3, 1000, -1])
def test_a_truncated_file_is_refused(tmp_path, kept):
    (tmp_path / "a").write_bytes(SAVED.read_bytes()[:kept])
    with pytest.raises(ValueError, match="Cannot load"):
        load(tmp_path / "a")


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.copy,
        pd.DataFrame.convert_dtypes,
        lambda t: t.astype({"transport": "category", "age": "float32"}),
    ],
)
def test_impute_changes_only_missing_cells(model, table, convert):
    given = convert(table).set_axis(np.arange(len(table)) // 2)
    filled = model.impute(given)
    assert filled.notna().all().all() and given.isna().any().any()
    pd.testing.assert_frame_equal(filled.mask(given.isna().to_numpy()), given)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pd.DataFrame.to_numpy])
def test_impute_keeps_the_kind_of_table(model, table, convert):
    given = convert(table.astype({"transport": "category"}))
    filled = model.impute(given)
    assert type(filled) is type(given) and getattr(filled, "schema", None) == getattr(given, "schema", None)
    rows = filled if isinstance(filled, np.ndarray) else filled.to_pandas().to_numpy()
    assert (rows == model.impute(table).to_numpy()).all()


def test_an_unseen_level_is_not_missing(model, table):
    with pytest.warns(UserWarning, match="unseen"):
        filled = model.impute(table[:1].assign(transport="ferry", browser=np.nan))
    assert filled[["transport", "browser"]].to_numpy().tolist() == [["ferry", "Chrome"]]


@pytest.mark.parametrize("name", ["basket_value", "commute_km", "favourite_range", "home_area_m2"])
def test_impute_beats_the_median_and_the_mode(model, table, name):
    new = datasets.make_customers(1000, 1).table.dropna().eval("area_left = 1000.0 - home_area_m2")
    guess, truth = model.impute(new.assign(**{name: np.nan}))[name], new[name]
    if name == "favourite_range":
        ratio = (guess != truth).mean() / (truth != table[name].mode()[0]).mean()
    else:
        ratio = (guess - truth).abs().mean() / (table[name].median() - truth).abs().mean()
    print(name, ratio)
    assert ratio < (0.2 if name == "home_area_m2" else 0.95)


def test_samples_keep_types_ranges_and_twins(model, table):
    drawn = model.sample(20_000)
    numbers = drawn.select_dtypes("number")
    assert drawn.dtypes.equals(table.dtypes[1:]) and drawn.equals(model.sample(20_000))
    assert (numbers.min() >= table[numbers.columns].min()).all()
    assert (numbers.max() <= table[numbers.columns].max()).all()
    assert drawn["area_left"].corr(drawn["home_area_m2"]) < -0.98

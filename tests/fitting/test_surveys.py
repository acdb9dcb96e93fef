"""A simulated survey with every habit at once, from the fit to each use of the model."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import adjusted_rand_score
from typer.testing import CliRunner

from multipartition import MultiPartitionClustering, load, read_table
from multipartition.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AGREE = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
SIZES = ["XS", "S", "M", "L", "XL", "XXL"]
GROUP = np.arange(300) % 2


@pytest.fixture(scope="module")
def table():
    rng, modes = np.random.default_rng(0), np.array(["bus", "tram", "car", "taxi"])
    steps = np.clip(np.rint(rng.normal(0.7 + 2.6 * GROUP, 0.8, (3, 300))), 0, 4).astype(int)
    ticks = rng.random((300, 4)) < np.where(GROUP[:, None] == [0, 0, 1, 1], 0.9, 0.15)
    skips = rng.random((4, 300)) < 0.12
    return pd.DataFrame(
        {
            "travel": pd.Series([";".join(modes[row]) or "bus" for row in ticks]).mask(skips[2] | skips[3]),
            "likes": np.where(skips[0], "Don't know", AGREE[steps[0]]),
            "trust": np.where(skips[1], -99, steps[1] + 1),
            "size": np.array(SIZES)[steps[2] + 1],
            "box": pd.Series(["X"] * 300).where(rng.random(300) < 0.15 + 0.7 * GROUP),
            "mass": pd.Series([f"{x:.1f} kg" for x in rng.normal(60 + 20 * GROUP, 7)]).mask(skips[3]),
            "member": np.where(rng.random(300) < 0.5, rng.choice(["yes", "yes", "YES"], 300), "no"),
        }
    )


@pytest.fixture(scope="module")
def model(table):
    with warnings.catch_warnings(action="ignore"):
        return MultiPartitionClustering(column_types={"size": SIZES}, random_state=0).fit(table)


def test_there_is_one_entry_for_each_input_column(model, table):
    assert adjusted_rand_score(GROUP, model.labels_[:, 0]) > 0.95
    assert model.feature_blocks_.tolist() == [0, 0, 0, 0, 0, 0, -1]
    assert model.n_features_in_ == model.summary()["n_columns"] == 7
    assert list(model.feature_names_in_) == list(model.column_types_.index) == list(table)
    assert "travel: bus" in model.blocks_[0].columns
    assert np.array_equal(model.predict(table.to_numpy()), model.labels_)


def test_samples_are_written_as_the_table_is(model, table):
    drawn = model.sample(300, random_state=0)
    assert list(drawn) == list(table)
    assert set(drawn["trust"]) == {1, 2, 3, 4, 5} and set(drawn["likes"]) == set(AGREE)
    assert drawn["mass"].str.endswith(" kg").all() and drawn["travel"].str.contains(";").any()
    assert np.isfinite(model.score_samples(drawn)).all()


def test_impute_fills_non_answers_and_leaves_boxes(model, table):
    filled = model.impute(table)
    gaps = (table.isna() | table.isin([-99, "Don't know"])).assign(box=False)
    pd.testing.assert_frame_equal(filled.mask(gaps), table.mask(gaps))
    assert filled.drop(columns="box").notna().all().all() and not filled.isin([-99, "Don't know"]).any().any()
    assert filled["travel"][gaps["travel"] & (GROUP == 1)].str.contains("car").mean() > 0.9
    assert model.impute(pl.from_pandas(table))["travel"].to_list() == filled["travel"].tolist()


def test_a_non_answer_among_numbers_is_filled_with_a_number(model, table):
    worded = table.assign(trust=table["trust"].astype(object).replace(-99, "Refused"))
    assert set(model.impute(worded)["trust"]) == {1, 2, 3, 4, 5}


def test_other_routes_read_the_columns_alike(model, table):
    settings = {"column_types": {"size": SIZES}, "random_state": 0}
    lazy = MultiPartitionClustering(**settings).fit(dd.from_pandas(table, 2))
    assert adjusted_rand_score(np.asarray(lazy.labels_)[:, 0], model.labels_[:, 0]) > 0.98
    fixed = MultiPartitionClustering(blocks=model.feature_blocks_, n_clusters=2, **settings).fit(table)
    assert set(fixed.blocks_[0].columns) == set(model.blocks_[0].columns)
    assert model.stability(table, n_resamples=2).counts.index.tolist() == [(2,)]


def test_the_command_keeps_questions_and_decisions(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    questions = pd.DataFrame([[f"What about <{name}>?" for name in table]], columns=table.columns)
    pd.concat([questions, table]).to_csv("first.csv", index=False)
    pd.concat([questions, table[table["trust"] < 0][:2]]).to_csv("second.csv", index=False)
    for line in (
        f"fit first.csv -o out --levels size={','.join(SIZES)}",
        "predict out/model.mpm second.csv -o labels.csv",
        "impute out/model.mpm second.csv -o filled.csv",
    ):
        result = CliRunner().invoke(app, line.split())
        assert result.exit_code == 0, result.output
    fitted, labels = load("out/model.mpm"), pd.read_csv("out/labels.csv")["block_0"]
    assert pd.read_csv("labels.csv")["block_0"].tolist() == labels[table["trust"] < 0][:2].tolist()
    assert pd.read_csv("filled.csv")["trust"].between(1, 5).all()
    assert len(read_table("second.csv", model=fitted)) == 2
    assert "-99 read as missing" in str(fitted.summary())
    assert "What about &lt;mass&gt;?" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

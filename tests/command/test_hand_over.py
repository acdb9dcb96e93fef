import datetime
import json
import shlex
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from typer.testing import CliRunner

from multipartition import load
from multipartition._command.patterns import Patterns
from multipartition.cli import app
from multipartition.files import sheets

NAMES = ["=Low", "High, really"]
SCALE = {1: "Never", 2: "Seldom", 3: "Sometimes", 4: "Often", 5: "Always"}
ITEMS = ["q1a", "q1b", "q1c", "q1d"]


def run(line, code=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return " ".join(result.output.split())


def cells_of(path, sheet):
    return list(openpyxl.load_workbook(path)[sheet].values)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An SPSS file whose first row refused every item, and a named fit of it."""
    folder, rng = tmp_path_factory.mktemp("hand_over"), np.random.default_rng(0)
    high = rng.random(300) < 0.4
    table = pd.DataFrame(
        np.rint(rng.normal(1.7 + 2.6 * high[:, None], 0.7, (300, 4))).clip(1, 5), columns=ITEMS
    )
    table.iloc[0] = 9.0
    table = table.assign(
        age=rng.normal(30 + 20 * high, 8).round(),
        note=rng.choice(["=1+1", "007", "é", ""], 300),
        born=[datetime.date(1990, 1, 1) + datetime.timedelta(int(d)) for d in rng.integers(999, size=300)],
    )
    pyreadstat.write_sav(
        table,
        str(folder / "t.sav"),
        column_labels={name: f"How often: {name.upper()}?" for name in ITEMS} | {"age": "Age in years"},
        variable_value_labels={name: SCALE | {9: "Refused"} for name in ITEMS},
        missing_ranges={name: [9.0] for name in ITEMS} | {"age": [{"lo": 900.0, "hi": 999.0}, -1.0]},
    )
    run(
        f"fit {folder}/t.sav --block 'q1*' --n-clusters 2 --names '=Low,\"High, really\"' --short-form 2 "
        f"--excel -o {folder}/fit"
    )
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_one_command_names_describes_and_hands_over(folder):
    summary, labels = json.loads((folder / "fit/summary.json").read_text()), pd.read_csv("fit/labels.csv")
    assert load("fit/model.mpm").blocks_[0].names == tuple(NAMES)
    assert summary["descriptors"][0]["columns"][0]["column"] == "age"
    assert "Age in years" in (folder / "fit/report.html").read_text(encoding="utf-8")
    assert list(cells_of("fit/short_form.xlsx", "Rows")[0][:3]) == [
        *summary["short_form"]["columns"],
        "cluster",
    ]
    book = openpyxl.load_workbook("fit/results.xlsx")
    assert book.sheetnames == ["Themes", "Profiles", "Descriptors", "Labels"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    _, empty, *rows = book["Labels"].values
    assert empty == (1, None, None, None)
    assert [(row[1], row[3]) for row in rows] == [(k, NAMES[k]) for k in labels.block_0[1:]]
    means = pyreadstat.read_sav("t.sav")[0][1:].groupby(labels.block_0)[["age", "q1a"]].mean()
    for sheet, name in {"Descriptors": "age", "Profiles": "q1a"}.items():
        (line,) = [row for row in book[sheet].values if row[0] == name]
        assert line[3:5] == pytest.approx(means[name].tolist())


def test_an_spss_file_comes_back_whole():
    run("predict fit/model.mpm t.sav --with-input -o out.sav")
    (before, old), (after, new) = (
        pyreadstat.read_sav(name, user_missing=True) for name in ("t.sav", "out.sav")
    )
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert list(after)[-2:] == ["block_0", "block_0_probability"]
    assert new.variable_value_labels == old.variable_value_labels | {"block_0": dict(enumerate(NAMES))}
    assert new.missing_ranges == old.missing_ranges
    for kept in ("column_names_to_labels", "original_variable_types", "variable_measure"):
        assert getattr(old, kept).items() <= getattr(new, kept).items()
    assert np.isnan(after.block_0[0]) and (after.block_0 == pd.read_csv("fit/labels.csv").block_0)[1:].all()
    assert "start with new_" in run("predict fit/model.mpm out.sav --with-input --clusters 2 -o twice.sav")
    assert "new_block_0" in pyreadstat.read_sav("twice.sav")[0]


def test_a_stata_file_keeps_its_labels_and_missing_codes():
    table = pyreadstat.read_sav("t.sav")[0]
    table["q1a"] = table.q1a.astype(object).where(table.q1a.notna(), "a")
    labels = {name: SCALE | {"a": "Refused"} for name in ITEMS}
    pyreadstat.write_dta(
        table,
        "t.dta",
        column_labels={"age": "Age"},
        variable_value_labels=labels,
        missing_user_values={name: ["a"] for name in ITEMS},
    )
    run("predict fit/model.mpm t.dta --with-input -o out.dta")
    (before, old), (after, new) = (
        pyreadstat.read_dta(name, user_missing=True) for name in ("t.dta", "out.dta")
    )
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert new.variable_value_labels == old.variable_value_labels | {"block_0": dict(enumerate(NAMES))}
    assert (new.missing_user_values, new.column_names_to_labels["age"]) == ({"q1a": ["a"]}, "Age")
    assert "became empty cells" in run("predict fit/model.mpm t.dta --with-input -o across.sav")
    assert "kept as ordinary values" in run("predict fit/model.mpm t.sav --with-input -o across.dta")
    for read, name in ((pyreadstat.read_sav, "across.sav"), (pyreadstat.read_dta, "across.dta")):
        found, about = read(name)
        assert (
            found.born.tolist() == before.born.tolist() and about.variable_value_labels["q1a"][5] == "Always"
        )


def test_text_stays_text_and_numbers_become_numbers(folder):
    lines = [
        "q1a,q1b,q1c,q1d,zip,price,day,say",
        "1,1,2,NA,007,1.50,2024-03-01,=1+1",
        "5,4,5,5,120,2.25,,<r>x</r>",
    ]
    (folder / "new.csv").write_text("\n".join([*lines, ",,,,300,3,2024-03-13,hi"]))
    for suffix in ("csv", "xlsx", "sav", "parquet"):
        run(f"predict fit/model.mpm new.csv --with-input -o with.{suffix}")
    written = (folder / "with.csv").read_text().splitlines()
    assert written[2].startswith(f"{lines[2]},1,") and written[3] == ",,,,300,3,2024-03-13,hi,,,"
    assert written[1].startswith("1,1,2,NA,007,1.50,")
    _, first, second, empty = cells_of("with.xlsx", "Rows")
    assert first[:9] == (1, 1, 2, None, "007", 1.5, datetime.datetime(2024, 3, 1), "=1+1", 0)
    assert (second[7], second[-1], empty[-3:]) == ("<r>x</r>", NAMES[1], (None, None, None))
    for found in (pyreadstat.read_sav("with.sav")[0], pd.read_parquet("with.parquet")):
        assert (found.zip[0], found.price[0], found.say[0], found.block_0[1]) == ("007", 1.5, "=1+1", 1)
    run("predict fit/model.mpm t.sav --with-input -o words.xlsx")
    assert cells_of("words.xlsx", "Rows")[1][:4] == ("Refused",) * 4


def test_what_a_format_cannot_hold_is_refused_and_nothing_is_written(folder, monkeypatch):
    (folder / "odd.csv").write_text(f"q1a,q1b,q1c,q1d,my note\n1,1,2,1,{'x' * 40_000}\n2,1,2,1,y\n")
    before = set(folder.iterdir())
    for suffix, cause in {"sav": "named 'my note'", "dta": "named 'my note'", "xlsx": "has 40,000"}.items():
        assert cause in run(f"predict fit/model.mpm odd.csv --with-input -o no.{suffix}", code=2)
    assert "overwrite" in run("predict fit/model.mpm t.sav --with-input -o t.sav", code=2)
    assert "3 clusters, but 2 names" in run("fit t.sav --n-clusters 3 --names a,b -o no", code=2)
    assert "--short-form" in run("fit t.sav --block 'q1*' --n-clusters 2 --short-form 5 -o no", code=2)
    monkeypatch.setattr(sheets, "MAX_ROWS", 299)
    assert "holds 299 rows" in run("fit t.sav --excel -o no", code=2)
    assert "holds 299 rows" in run("predict fit/model.mpm t.sav -o no.xlsx", code=2)
    assert set(folder.iterdir()) == before


def test_a_later_fit_removes_stale_workbooks_but_none_that_was_edited(folder):
    shutil.copytree("fit", "later")
    openpyxl.load_workbook("later/results.xlsx").save("later/results.xlsx")
    run("fit t.sav --block 'q1?' --ignore '*d' --n-clusters 2 -o later")
    assert [path.name for path in (folder / "later").glob("*.xlsx")] == ["results.xlsx"]
    assert load("later/model.mpm").blocks_[0].columns == tuple(ITEMS[:3])


def test_a_name_comes_before_a_pattern():
    patterns = Patterns(lambda: ["Why?", "Whys", "Q[1]a", "Q[1]b", "Q1c"])
    assert patterns.each("--block", ["Why?", "Q[1]*"]) == ["Why?", "Q[1]a", "Q[1]b"]
    with pytest.raises(ValueError, match="matches no column"):
        patterns.each("--block", ["z*"])
    with pytest.raises(ValueError, match="takes one column"):
        patterns.one("--weight", "W*")

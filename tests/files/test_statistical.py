"""SPSS, Stata and SAS files: labels, missing codes, times, weights, several tables and damage."""

import gzip
import io
import struct
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from sas_catalog import catalog
from typer.testing import CliRunner

from multipartition import read_table
from multipartition.cli import app
from multipartition.files.provenance import Provenance
from multipartition.guesses.infer import infer_schema
from multipartition.reading.read import read_for_model

pytestmark = pytest.mark.filterwarnings("error")

METALS = {1: "tin", 2: "bronze", 3: "gold"}
NUMBERS = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), columns=["A", "B", "C"])
WRITERS = {
    "sav": pyreadstat.write_sav,
    "por": pyreadstat.write_por,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


@pytest.fixture
def written(tmp_path):
    def write(kind, table, **settings):
        WRITERS[kind](pd.DataFrame(table), path := tmp_path / f"t.{kind}", **settings)
        return path.read_bytes()

    return write


def read(content, **options):
    return read_table(io.BytesIO(content), **options)


def spss_seconds(*date):
    return (datetime(*date) - datetime(1582, 10, 14)).total_seconds()


@pytest.mark.parametrize("version", [114, 117, 118])
@pytest.mark.parametrize("dtype", ["Int8", "Int16", "Int32", "float32", "float64"])
def test_stata_labels_survive_a_gap(version, dtype):
    table = pd.DataFrame({"metal": pd.Series([3, None, 1, 9], dtype=dtype)})
    labels = {"metal": METALS | {9: "Refused"}}
    table.to_stata(file := io.BytesIO(), write_index=False, value_labels=labels, version=version)
    cells = read(file.getvalue())["metal"]
    assert cells.dropna().to_dict() == {0: "gold", 2: "tin", 3: "Refused"}


def test_labelled_stata_letters_are_missing(written):
    table = {"metal": [3, "a", 1, "b"], "age": [30, "a", 89, 41], "none": ["a"] * 4}
    letters = {"a": "Refused", "b": "Not asked"}
    labels = {"metal": METALS | letters, "age": {89: "89 or older"} | letters, "none": METALS | letters}
    missing = {name: list(letters) for name in table}
    frame = read(written("dta", table, variable_value_labels=labels, missing_user_values=missing))
    assert list(frame["metal"].cat.categories) == list(METALS.values())
    assert frame["age"].dropna().tolist() == [30, 89, 41]
    assert frame.isna().sum().tolist() == [2, 1, 4]


@pytest.mark.parametrize("shown_as", ["DATE11", "EDATE10", "DATETIME20"])
@pytest.mark.parametrize("code", [spss_seconds(1900, 1, 1), -99.0, 9.9e15])
@pytest.mark.parametrize("is_range", [False, True])
def test_declared_missing_dates(written, shown_as, code, is_range):
    content = written(
        "sav",
        {"seen": [spss_seconds(2020, 2, 29), code, np.nan]},
        variable_format={"seen": shown_as},
        missing_ranges={"seen": [{"lo": code - 5, "hi": code + 5} if is_range else code]},
    )
    assert read(content)["seen"].tolist() == [pd.Timestamp("2020-02-29"), pd.NaT, pd.NaT]


def test_a_date_can_be_listed_as_missing(written):
    days = [spss_seconds(2020, 2, 29), spss_seconds(1900, 1, 1), 9e15]
    content = written("sav", {"seen": days}, variable_format={"seen": "DATE11"})
    with pytest.warns(UserWarning, match="'seen' was left as numbers.*--missing 9000000000000000"):
        assert read(content)["seen"].tolist() == days
    frame = read(content, missing=["1900-01-01", "9000000000000000"])
    assert frame["seen"].tolist() == [pd.Timestamp("2020-02-29"), pd.NaT, pd.NaT]


@pytest.mark.parametrize("kind", WRITERS)
def test_dates_are_those_that_were_written(written, kind):
    moments = [datetime(1955, 3, 4, 5, 6, 7), datetime(2024, 12, 31, 23, 59, 59)]
    frame = read(written(kind, {"AT": moments, "DAY": [moment.date() for moment in moments]}))
    assert frame["AT"].tolist() == moments
    assert frame["DAY"].tolist() == [datetime(1955, 3, 4), datetime(2024, 12, 31)]


@pytest.mark.parametrize(
    ("kind", "shown_as", "per_second"),
    [
        ("sav", "TIME8", 1),
        ("sav", "DTIME11", 1),
        ("por", "TIME8", 1),
        ("xpt", "TIME8.", 1),
        ("dta", "%tcHH:MM", 1000),
        ("dta", "%-tchh:MM:SS.sss_am", 1000),
        ("sav", "MTIME8", 1),
        ("xpt", "MMSS8.", 1),
    ],
)
def test_times_are_durations(written, kind, shown_as, per_second):
    seconds = np.array([25 * 3600, 90.5, -60, np.nan])
    frame = read(written(kind, {"WORKED": seconds * per_second}, variable_format={"WORKED": shown_as}))
    np.testing.assert_array_equal(frame["WORKED"].dt.total_seconds(), seconds)


@pytest.mark.parametrize(
    "shown_as", ["%tdnn/dd/CCYY", "%dD_m_Y", "%tcDDmonCCYY_HH:MM", "%tw", "%tmMon_CCYY", "%tq", "%th", "%ty"]
)
@pytest.mark.parametrize("left", ["%", "%-"])
def test_stata_dates_in_any_display_are_those_of_pandas(written, shown_as, left):
    numbers = {"seen": [1999.0, 2020.0, np.nan] if shown_as == "%ty" else [-7.0, 0.0, 103.0, 251.0, np.nan]}
    expected = pd.read_stata(io.BytesIO(written("dta", numbers, variable_format={"seen": shown_as})))
    found = read(written("dta", numbers, variable_format={"seen": shown_as.replace("%", left)}))
    assert found["seen"].tolist() == expected["seen"].tolist()


@pytest.mark.parametrize(
    ("kind", "formats", "number"),
    [
        ("sav", "QYR8 MOYR8 WKYR10", spss_seconds(2020, 4, 1)),
        ("xpt", "MONYY7. YYQ6. WORDDATE18. YYMMN6. JULIAN7. NLDATE20. EURDFDD10. YEAR4.", 22_006.0),
        ("xpt", "DTMONYY7. NLDATM30. E8601DZ25.", 22_006.0 * 86_400),
    ],
)
def test_spss_and_sas_dates_in_any_display(written, kind, formats, number):
    shown_as = {f"V{k}": each for k, each in enumerate(formats.split())}
    frame = read(written(kind, {name: [number] for name in shown_as}, variable_format=shown_as))
    assert set(frame.iloc[0]) == {pd.Timestamp("2020-04-01")}


def test_a_model_that_knows_dates_as_numbers_still_gets_numbers(written):
    table = pd.DataFrame({"month": [700.0, 703.0, 701.0] * 2})
    content = written("dta", table, variable_format={"month": "%tm"})
    assert read_for_model(io.BytesIO(content), schema=infer_schema(table, None, True)).equals(table)


@pytest.mark.parametrize(
    ("encoding", "town"),
    [("euc-kr", "서울"), ("EUC_JP", "東京"), ("sjis", "東京"), ("mac_roman", "Köln"), ("latin2", "Łódź")],
)
def test_an_encoding_in_any_spelling(written, encoding, town):
    content = written("xpt", {"town": ["????"]}).replace(b"????", town.encode(encoding))
    assert read(content, encoding=encoding)["town"][0] == town


def test_an_encoding_that_the_reader_lacks_is_not_called_damage(written):
    with pytest.raises(ValueError, match="does not have the encoding 'kz1048'"):
        read(written("xpt", {"town": ["Oral"]}), encoding="kz1048")


@pytest.mark.parametrize("refusals", [{98: "Don't know", 99: "No answer"}, {-9: "Lost", 99: "Withheld"}])
@pytest.mark.parametrize("labelled", [(0, 20), range(21)])
def test_refusal_codes_do_not_cost_a_long_scale_its_order(written, refusals, labelled):
    labels = {"educ": {years: f"grade {years}" for years in labelled} | refusals}
    frame = read(written("dta", {"educ": [*range(21), *refusals] * 5}, variable_value_labels=labels))
    with pytest.warns(UserWarning, match="read as missing"):
        column = infer_schema(frame, None, True).columns[0]
    assert column.kind == "ordinal"
    np.testing.assert_array_equal(column.encode(frame["educ"])[:23], [*range(21), np.nan, np.nan])


def test_many_labelled_codes_have_no_order(written):
    labels = {"land": {code: f"land {code}" for code in range(101, 131)}}
    assert not read(written("dta", {"land": range(101, 131)}, variable_value_labels=labels))[
        "land"
    ].cat.ordered


def test_a_model_that_knows_times_as_labels_still_finds_them(written):
    schema = infer_schema(pd.DataFrame({"at": ["01:00:00", "08:30:00"] * 3}), {"at": "categorical"}, False)
    content = written("sav", {"at": [8.5 * 3600, 25 * 3600, np.nan]}, variable_format={"at": "TIME8"})
    cells = read_for_model(io.BytesIO(content), schema=schema)["at"]
    np.testing.assert_array_equal(schema.columns[0].encode(cells), [1, 0, np.nan])


def test_a_portable_file(written):
    table = NUMBERS.assign(METAL=[1.0, 3.0] * 25, TOWN="Kiel")
    content = written("por", table, column_labels={"A": "First"})
    pd.testing.assert_frame_equal(frame := read(content), table, check_dtype=False)
    assert Provenance.of(frame).questions == {"A": "First"}


@pytest.fixture(params=["sav", "por", 114, 117, 118])
def weighted(request, written):
    """None of the writers declares a weight, so it is put into their bytes."""
    table = pd.DataFrame({"NOTE": ["x" * 20, "y"], "A": [1.0, 2.0], "W": [0.5, 1.5], "B": [3.0, 4.0]})
    if request.param == "sav":
        content = written("sav", table, column_labels={"A": "Odd length"}, missing_ranges={"A": [8, 9]})
        return content[:76] + struct.pack("<i", 5) + content[80:]  # NOTE takes three slots
    if request.param == "por":
        text = written("por", table).replace(b"\r\n", b"").replace(b"7K/4/NOTE", b"61/W7K/4/NOTE")
        return b"".join(text[at : at + 80].ljust(80, b"Z") + b"\r\n" for at in range(0, len(text), 80))
    table.to_stata(file := io.BytesIO(), write_index=False, version=request.param)
    content, width = file.getvalue(), 129 if request.param == 118 else 33
    note = b"_dta".ljust(width, b"\0") + b"_svy_wvar".ljust(width, b"\0") + b"W\0"
    note = struct.pack("<i", len(note)) + note
    if request.param == 114:
        at = content.index(b"x" * 20) - 5
        return content[:at] + b"\1" + note + content[at:]
    note, at, map_at = (
        b"<ch>" + note + b"</ch>",
        content.index(b"</characteristics>"),
        content.index(b"<map>") + 5,
    )
    sections = [start + len(note) * (start > at) for start in struct.unpack_from("<14Q", content, map_at)]
    return (
        content[:map_at] + struct.pack("<14Q", *sections) + content[map_at + 112 : at] + note + content[at:]
    )


def test_a_declared_weight_is_named_unless_it_has_a_role(weighted):
    with pytest.warns(UserWarning, match="'W' as its weight.*--weight W"):
        assert read(weighted)["W"].tolist() == [0.5, 1.5]
    assert len(read_for_model(io.BytesIO(weighted), column_types={"W": "continuous"})) == 2


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("skipped", [0, 240], ids=["joined files", "one library"])
def test_several_tables_in_a_transport_file(written, version, skipped):
    tables = {"ONE": NUMBERS, "TWO": NUMBERS.iloc[:7, :2].add_prefix("X")}
    one, two = (written("xpt", tables[name], table_name=name, file_format_version=version) for name in tables)
    content = one + two[skipped:]
    with pytest.raises(ValueError, match=r"several tables: 'ONE', 'TWO'.*--sheet ONE"):
        read(content)
    for sheet, name in (("ONE", "ONE"), ("two", "TWO"), (2, "TWO")):
        pd.testing.assert_frame_equal(read(content, sheet=sheet), tables[name])
    with pytest.raises(ValueError, match="no table 3"):
        read(content, sheet=3)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [*((kind, {}) for kind in WRITERS), ("xpt", {"file_format_version": 5}), ("sav", {"compress": True})],
)
@pytest.mark.parametrize("lost", [160, 203, 400, 1000])
def test_a_cut_file_is_refused(written, kind, settings, lost):
    content = written(kind, NUMBERS, **settings)
    pd.testing.assert_frame_equal(read(content), NUMBERS)
    with pytest.raises(ValueError, match="cut short"):
        read(content[:-lost])


def test_a_labelled_text_in_another_encoding_does_not_crash_the_process(written):
    content = written("sav", {"town": ["K?ln", "Bonn"]}, variable_value_labels={"town": {"K?ln": "Cologne"}})
    content = content.replace(b"K?ln", "Köln".encode("cp1252"))
    with pytest.raises(ValueError, match=r"--encoding.*not valid in utf-8"):
        read(content)
    assert read(content, encoding="cp1252")["town"].tolist() == ["Cologne", "Bonn"]


def test_text_that_is_not_utf8(written):
    content = written("xpt", {"town": ["K?ln", "Bonn"]}).replace(b"K?ln", "Köln".encode("cp1252"))
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert read(content)["town"].tolist() == ["Köln", "Bonn"]
    assert read(content, encoding="cp1251")["town"][0] == "K\N{CYRILLIC SMALL LETTER TSE}ln"


@pytest.mark.parametrize(
    ("data_name", "catalog_name"),
    [("t.xpt", "formats.sas7bcat"), ("t.xpt", "FORMATS.SAS7BCAT"), ("t.xpt.gz", "t.sas7bcat")],
)
@pytest.mark.parametrize("shown_as", ["METAL", "METAL.", "METAL8.", "metal8.2"])
def test_labels_from_a_catalog(written, tmp_path, data_name, catalog_name, shown_as):
    table = {"metal": [3.0, -1, 0, np.nan], "side": ["l", "r", "r", "l"], "size": [1.0, 2, 3, 4]}
    content = written("xpt", table, variable_format={"metal": shown_as, "side": "$SIDE", "size": "BEST12."})
    (path := tmp_path / data_name).write_bytes(gzip.compress(content) if "gz" in data_name else content)
    formats = {"METAL": {-1: "lead", 0: "zinc"} | METALS, "$SIDE": {"l": "left", "r": "right"}}
    (tmp_path / catalog_name).write_bytes(catalog(formats))
    with pytest.warns(UserWarning, match="Read the value labels of 'metal', 'side' from"):
        frame = read_table(path)
    assert frame.iloc[:2].to_numpy().tolist() == [["gold", "left", 1], ["lead", "right", 2]]
    assert list(frame["metal"].cat.categories) == ["lead", "zinc", *METALS.values()]


def test_a_catalog_of_no_use_is_not_announced_as_read(written, tmp_path):
    written("xpt", NUMBERS)
    (tmp_path / "t.sas7bcat").write_bytes(content := catalog({"METAL": METALS}))
    with pytest.warns(UserWarning, match="none got value labels"):
        read_table(tmp_path / "t.xpt")
    (tmp_path / "t.sas7bcat").write_bytes(content[:2000])
    with pytest.raises(ValueError, match=r"labels in 't\.sas7bcat'.*damaged"):
        read_table(tmp_path / "t.xpt")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (catalog({"METAL": METALS}), "a SAS catalog"),
        (b"**COMPRESSED** " * 5, "PROC CPORT"),
        (b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV\x15", "password"),
    ],
    ids=["catalog", "cport", "encrypted"],
)
def test_relatives_that_hold_no_readable_table_are_named(content, named):
    with pytest.raises(ValueError, match=named):
        read(content)


def test_files_read_on_threads_stay_apart(written):
    contents = [written("sav", {"k": np.full(20_000, float(k))}) for k in range(4)] * 4
    with ThreadPoolExecutor(4) as pool:
        assert [frame["k"].unique().tolist() for frame in pool.map(read, contents)] == [
            [0],
            [1],
            [2],
            [3],
        ] * 4


class Panic(BaseException):
    pass


@pytest.mark.parametrize("error", [TypeError, KeyError, struct.error, Panic])
def test_whatever_a_reader_raises_ends_the_command_with_a_message(written, tmp_path, monkeypatch, error):
    def fail(*_, **__):
        raise error("odd")

    written("dta", NUMBERS)
    monkeypatch.setattr(pyreadstat, "read_dta", fail)
    done = CliRunner().invoke(app, ["fit", str(tmp_path / "t.dta"), "-o", str(tmp_path / "out")])
    assert done.exit_code == 2
    assert "Error: The file cannot be read as a Stata file" in done.output

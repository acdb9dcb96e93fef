import bz2
import gzip
import io
import lzma
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from multipartition.files import limits
from multipartition.guesses.infer import infer_schema
from multipartition.reading.read import read_for_model, read_table

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = """town,income,steps,member,joined
Köln,1234.5,12000,True,2024-01-31
São Paulo,,800,False,2023-02-01
Köln,-0.25,4500,True,2022-12-05
Bern,98765.75,31,False,2021-06-30
"""
EXPECTED = pd.DataFrame(
    {
        "town": ["Köln", "São Paulo", "Köln", "Bern"],
        "income": [1234.5, np.nan, -0.25, 98765.75],
        "steps": [12000, 800, 4500, 31],
        "member": [True, False, True, False],
        "joined": np.array(["2024-01-31", "2023-02-01", "2022-12-05", "2021-06-30"], "datetime64[us]"),
    }
)
HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def lines(*texts):
    return "\n".join(texts) + "\n"


def zipped(*texts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.csv", text)
    return buffer.getvalue()


def read(content, reader=read_table, **options):
    return reader(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


QUIET = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234,", "1.234,").replace("12000", "12.000"),
    "thousands spaces": SEMICOLONS.replace("1234,", "1\u202f234,").replace("12000", "12 000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("12000", '"12,000"'),
    "currency": CLEAN.replace("1234.5", "$1234.5").replace("-0.25", "($0.25)"),
    "minus sign": CLEAN.replace("-0.25", "\N{MINUS SIGN}0.25"),
    "trailing minus": CLEAN.replace("-0.25", "0.25-"),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",800,", ', "800" ,'),
    "all quoted": lines(*('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines())),
    "invisible differences": CLEAN.replace("ö", "o\u0308", 1).replace(" ", "\xa0").replace("Bern", "Bern\0"),
    "blank lines around": "\n\n" + CLEAN + "\n,,,,\n  \n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters in rows": lines(HEADER, *(row + "," for row in ROWS)),
    "trailing delimiter in header": lines(HEADER + ",", *ROWS),
    "pandas index": EXPECTED.to_csv(),
    "R write.csv": lines('"",' + HEADER, *(f'"{k}",{row}' for k, row in enumerate(ROWS, 1))),
    "upper-case truths": CLEAN.replace("True", "TRUE"),
    "day first": EXPECTED.to_csv(index=False, date_format="%d/%m/%Y"),
    "month first": EXPECTED.to_csv(index=False, date_format="%m/%d/%y"),
    "nanoseconds": EXPECTED.to_csv(index=False, date_format="%Y-%m-%d 00:00:00.000000000"),
    "offsets": EXPECTED.to_csv(index=False, date_format="%Y-%m-%dT02:00:00+02:00"),
    "dotted dates": EXPECTED.to_csv(index=False, date_format="%d.%m.%Y"),
    "month names": EXPECTED.to_csv(index=False, date_format="%b %d, %Y"),
    **{f"missing as {m}": CLEAN.replace(",,", f",{m},") for m in ("NA", "NaN", "?", ".", "#N/A", "Null")},
}
NOTICED = {
    "code page": (CLEAN.encode("cp1252"), "read as cp1252"),
    "title": ("Survey, first wave\n\n" + CLEAN, "above line 3"),
    "padded title": ("Survey,,,,\n,,,,\n" + CLEAN, "above line 3"),
    "export details": ("# Exported: today\nBy,me\n" + CLEAN, "above line 3"),
    "group names": ("who,sums,sums,other,other\n" + CLEAN, "above line 2"),
    "units": (lines(HEADER, ",EUR,per day,,", *ROWS), "line 2, which looks like units"),
    "dashes for units": (lines(HEADER, ",-,-,,", *ROWS), "line 2, which looks like units"),
    "blank rows": (lines(HEADER, ROWS[0], "", ",,,,", *ROWS[1:]), "2 blank row.*line 3"),
    "totals": (CLEAN + "Total,100000,17331,,\n", "totals on line 6"),
    "footnote": (CLEAN + "\nSource: us\n", "note below.*Source"),
    "padded footnote": (CLEAN + ",,,,\nSource: us,,,,\n", "note below.*Source"),
    "joined files": (lines(HEADER, *ROWS[:2], HEADER, *ROWS[2:]), "repeat.* of the header"),
    "missing as None": (CLEAN.replace(",,", ",None,"), "'None' was read as missing"),
    "R write.table": (lines(HEADER, *(f"{k},{row}" for k, row in enumerate(ROWS, 1))), "row names"),
}


@pytest.mark.parametrize("name", QUIET)
def test_variant_gives_the_clean_result(name):
    pd.testing.assert_frame_equal(read(QUIET[name]), EXPECTED)


@pytest.mark.parametrize("name", NOTICED)
def test_variant_gives_the_clean_result_with_a_notice(name):
    content, notice = NOTICED[name]
    with pytest.warns(UserWarning, match=notice):
        pd.testing.assert_frame_equal(read(content), EXPECTED)


def test_path_stream_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "no extension"
    path.write_bytes(CLEAN.encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(QUIET["gzip"])))
    for source in (path, str(path), io.StringIO(CLEAN), "-"):
        pd.testing.assert_frame_equal(read_table(source), EXPECTED)
    with pytest.raises(FileNotFoundError, match="absent"):
        read_table(tmp_path / "absent")


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород"]),
        ("cp1250", ["Łódź", "Wrocław", "Białystok", "Częstochowa"]),
        ("cp932", ["東京都", "さいたま市", "大阪府", "つくば市"]),
    ],
)
def test_other_code_pages(encoding, towns):
    content = lines("town,n", *(f"{town},1" for town in towns)).encode(encoding)
    assert read(content, encoding=encoding)["town"].tolist() == towns
    with pytest.warns(UserWarning, match="--encoding"):
        assert read(content)["town"].tolist() == towns


@pytest.mark.parametrize(
    "text", [lines(*ROWS), "1,5;2,5\n3,5;4,5\n", "0,1,2\n1,1,0\n2,0,1\n", "y,n\nn,n\ny,y\n"]
)
def test_no_header(text):
    with pytest.warns(UserWarning, match="no header.*--header 1"):
        frame = read(text)
    assert len(frame) == text.count("\n")
    assert frame.columns[:2].tolist() == ["x0", "x1"]
    pd.testing.assert_frame_equal(read(text, header="none"), frame)


@pytest.mark.parametrize("header", ["0,1,2", "2019,2020,2021"])
def test_numbers_as_names(header):
    assert read(lines(header, "0.5,7.5,1.5", "3.5,1.5,2.5")).columns.tolist() == header.split(",")


def test_header_line_can_be_given():
    pd.testing.assert_frame_equal(read("a,b,c,d,e\n" + CLEAN, header="2"), EXPECTED)


def test_spaces_as_delimiter():
    assert read('"a" "b c"\n1.5   "x y" \n2.5 z\n').to_dict("list") == {"a": [1.5, 2.5], "b c": ["x y", "z"]}


def test_row_names_become_the_id():
    frame = read(",a,b\nFiat,1,2\nAudi,3,4\n")
    assert frame["row_name"].tolist() == ["Fiat", "Audi"]
    assert infer_schema(frame, None, True).id_column == "row_name"


def test_repeated_names():
    with pytest.warns(UserWarning, match="'a.1'"):
        assert read("a,a,b\n1,2,3\n").to_dict("list") == {"a": [1], "a.1": [2], "b": [3]}


def test_codes_and_long_numbers_keep_their_digits():
    frame = read(f'zip,id,text\n007,{2**59 + 1},"two\nlines"\n010,,5" pipe\n')
    assert frame["zip"].tolist() == ["007", "010"]
    assert frame["id"][0] == 2**59 + 1
    assert frame["text"].tolist() == ["two\nlines", '5" pipe']


@pytest.mark.parametrize(
    ("labels", "kept", "notice"),
    [(["None", "mild"], True, "kept"), (["NA", "EU"], True, "kept"), (["NA", "male"], False, "--missing ''")],
)
def test_a_category_named_like_a_missing_cell_is_never_lost_silently(labels, kept, notice):
    text = lines("v,n", f"{labels[0]},NA", f"{labels[1]},2")
    with pytest.warns(UserWarning, match=notice):
        assert read(text)["v"].notna().tolist() == [kept, True]
    assert read(text, missing="")["v"].tolist() == labels
    assert read(text, missing=labels[0])["v"].isna().tolist() == [True, False]


def test_labels_that_differ_only_in_case_are_pointed_out():
    with pytest.warns(UserWarning, match="'Aa', 'AA'"):
        assert read("gene,n\nAa,1\nAA,2\n")["gene"].tolist() == ["Aa", "AA"]


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("a;b\n1.234;x\n", {"decimal": ","}, 1234),
        ("a;b\n1.234;x\n", {"decimal": "."}, 1.234),
        ("a\tb\n1,234\tx\n", {"decimal": ","}, 1.234),
        ("a,b\n01/02/2024,x\n", {"date_order": "dmy"}, pd.Timestamp("2024-02-01")),
        ("a,b\n01/02/2024,x\n", {"date_order": "mdy"}, pd.Timestamp("2024-01-02")),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, options, value):
    (keyword,) = options
    with pytest.raises(ValueError, match=rf"'a'.*line 2.*{keyword}=.*--{keyword.replace('_', '-')}"):
        read(text)
    assert read(text, **options)["a"][0] == value


def test_a_stray_word_is_named_with_its_line():
    text = "Title\n" + SEMICOLONS.replace(";;", ";oops;")
    message = r"'income'.*row 2 \(line 4\) has 'oops'.*--missing oops"
    with pytest.raises(ValueError, match=message):
        read(text, read_for_model, header=2)
    with pytest.warns(UserWarning, match=message):
        frame = read(text, header=2)
    with pytest.raises(ValueError, match="'oops'"):
        infer_schema(frame, None, True)
    pd.testing.assert_frame_equal(read(text, header=2, missing=["oops"]), EXPECTED)
    for kind in ("categorical", "ignore"):
        assert read(text, read_for_model, header=2, column_types={"income": kind})["income"][1] == "oops"


def test_reading_for_a_fitted_model():
    table = pd.DataFrame(
        {"id": list("pqrs"), "zip": ["007", "7"] * 2, "area": ["NA", "=x"] * 2, "n": [0.5, 1.5] * 2}
    )
    schema = infer_schema(table, None, True)
    new = read("n,area,zip,id,other\n2,NA,7,1.10,01/02/2024\n", read_for_model, schema=schema)
    assert new.iloc[0].tolist() == [2, "NA", "7", "1.10", "01/02/2024"]
    with warnings.catch_warnings(action="ignore"):
        headerless = read("1,NA,'=x,NA\n", read_for_model, schema=schema)
    assert headerless.dropna(axis=1).to_dict("list") == {"id": ["1"], "area": ["=x"]}
    with pytest.raises(ValueError, match=r"'n'.*line 2.*'tall'"):
        read("zip,area,n\n7,NA,tall\n", read_for_model, schema=schema)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (" \n\n", {}, "empty"),
        (HEADER, {}, "no rows"),
        (lines(HEADER, *ROWS[:3], "Bern,1"), {}, "Line 5 has 2 cell"),
        (lines(HEADER, ROWS[0], "Bern", *ROWS), {}, "Line 3 has 1 cell"),
        (CLEAN.replace("São ", "São,"), {}, "Line 3 has 6 cell"),
        (CLEAN.replace("São", '"São'), {}, "Line 3 opens a quote"),
        (CLEAN.replace("São", '"São').replace("Bern", '"Bern'), {}, "Line 3 opens a quote"),
        (CLEAN.replace("2021", '"2021'), {}, "Line 5 opens a quote"),
        (CLEAN.replace(",,", ",inf,"), {}, r"infinite.*line 3"),
        (CLEAN.encode().replace(b"Bern", b"B\xe9rn"), {}, "Line 5.*--encoding"),
        (QUIET["gzip"][:-9], {}, "cut short"),
        (zipped(CLEAN, CLEAN), {}, "2 files"),
        (bytes(range(256)) * 4, {}, "not a table"),
        ('[{"a": 1, "b": 2}]', {}, "JSON"),
        (CLEAN, {"header": 0}, "counted from 1"),
        (CLEAN, {"header": 99}, "past the end"),
        (CLEAN, {"encoding": "klingon"}, "Unknown encoding"),
        (CLEAN, {"delimiter": ";;"}, "one ASCII character"),
        (CLEAN, {"sheet": "a"}, "does not apply"),
    ],
)
def test_bad_input_is_refused_with_the_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, read_for_model, **options)


@pytest.mark.parametrize("times", [1, 2])
def test_limit_on_cell_length(times):
    with pytest.raises(ValueError, match="line 3 is longer than the limit"):
        read(CLEAN.replace("São", "x" * limits.MAX_CELL_LENGTH * times))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_COLUMNS", 2, "columns"),
        ("MAX_UNPACKED_BYTES", 10**4, "GiB"),
        ("SMALL_UNPACKED_BYTES", 10, "times its"),
    ],
)
def test_limits_on_width_and_size(monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ValueError, match=message):
        read(gzip.compress(b"1,1,1,1,1\n" * 10**5))

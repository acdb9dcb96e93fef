import datetime
import io

import openpyxl
import pandas as pd
import pytest

from multipartition.reading.read import read_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [
    ["zip", "size", "count", "member", "joined"],
    ["007", 1.234, 3, True, datetime.date(2024, 1, 2)],
    ["010", None, 4, False, datetime.datetime(2023, 5, 6, 7, 8)],
]
EXPECTED = pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"joined": "datetime64[us]"})


def workbook(cells=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for place, value in (cells or {}).items():
            sheet[place] = value
    buffer = io.BytesIO()
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())


@pytest.mark.parametrize("cells", [{}, {"B3": "#N/A"}, {"C2": " 3 "}, {"E2": "2 Jan 2024"}])
@pytest.mark.parametrize("decimal", [None, ","])
def test_workbook(cells, decimal):
    pd.testing.assert_frame_equal(read_table(workbook(cells, data=ROWS), decimal=decimal), EXPECTED)


def test_title_and_margin():
    with pytest.warns(UserWarning, match="above line 4"):
        frame = read_table(workbook(data=[[], ["Survey"], [], *([None, *row] for row in ROWS)]))
    pd.testing.assert_frame_equal(frame, EXPECTED)


def test_choice_of_sheet():
    with pytest.warns(UserWarning, match="Read sheet 'data'"):
        pd.testing.assert_frame_equal(read_table(workbook(notes=[["Read me"]], data=ROWS)), EXPECTED)
    with pytest.raises(ValueError, match=r"'old', 'new'.*--sheet"):
        read_table(workbook(old=ROWS[:2], new=ROWS))
    for sheet in ("new", 3, "3"):
        pd.testing.assert_frame_equal(read_table(workbook(old=ROWS[:2], new=ROWS), sheet=sheet), EXPECTED)
    with pytest.raises(ValueError, match=r"no sheet 'nwe'.*'new'"):
        read_table(workbook(new=ROWS), sheet="nwe")


@pytest.mark.parametrize(("cell", "notice"), [("#DIV/0!", "1 error cell"), ("=1+1", "no stored result")])
def test_cells_without_a_value_are_missing_with_a_notice(cell, notice):
    with pytest.warns(UserWarning, match=notice):
        pd.testing.assert_frame_equal(read_table(workbook({"B3": cell}, data=ROWS)), EXPECTED)


def test_bad_workbooks():
    for source, message in [
        (workbook(), "empty"),
        (workbook({"XFD1048576": 1}, data=ROWS), "limit"),
        (io.BytesIO(workbook(data=ROWS).read()[:900]), "cut short"),
        (io.BytesIO(b"\xd0\xcf\x11\xe0" + bytes(600)), "damaged"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_table(source)


def test_parquet_keeps_types_and_a_named_index():
    for table in (EXPECTED, EXPECTED.set_index("zip"), EXPECTED.set_axis([5, 2])):
        pd.testing.assert_frame_equal(read_table(io.BytesIO(table.to_parquet())), EXPECTED)


def test_parquet_folder_keeps_the_order_of_its_parts(tmp_path):
    with pytest.raises(ValueError, match="no Parquet files"):
        read_table(tmp_path)
    (tmp_path / "_SUCCESS").touch()
    for part in range(12):
        pd.DataFrame({"n": [part if part else 0.5]}).to_parquet(tmp_path / f"part.{part}.parquet")
    assert read_table(tmp_path)["n"].tolist() == [0.5, *range(1, 12)]


def test_partitioned_parquet(tmp_path):
    pd.DataFrame({"n": [1, 2], "site": ["a", "b"]}).to_parquet(tmp_path, partition_cols=["site"])
    assert read_table(tmp_path).to_dict("list") == {"n": [1, 2], "site": ["a", "b"]}


def test_truncated_parquet():
    with pytest.raises(ValueError, match="Parquet data is damaged"):
        read_table(io.BytesIO(EXPECTED.to_parquet()[:-20]))

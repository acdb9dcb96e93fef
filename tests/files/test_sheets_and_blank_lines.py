import io
import tracemalloc
import zipfile
from datetime import time, timedelta
from time import sleep

import openpyxl
import pandas as pd
import pytest

from multipartition import read_table
from multipartition.files import limits, workbook
from multipartition.files.options import ReadOptions

MEDIA = "application/vnd.oasis.opendocument.spreadsheet"


def cell(attributes, text=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def number(value):
    return cell(f'office:value-type="float" office:value="{value}"', value)


def ods(*rows, last=""):
    header = "".join(cell('office:value-type="string"', name) for name in "abc")
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (header, *rows)) + last
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", MEDIA)
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:body><table:table table:name="s">{body}</table:table></office:body>'
        )
    return io.BytesIO(buffer.getvalue())


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return io.BytesIO(buffer.getvalue())


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ('office:value-type="float" office:value="0" calcext:value-type="error"', "#DIV/0!"),
        ('office:value-type="float" office:value="0" table:formula="of:=1/0"', "Err:502"),
        ('office:value-type="error" office:value="0"', "#WERT!"),
    ],
)
def test_opendocument_errors_are_missing(stored, text):
    errors = cell(f'table:number-columns-repeated="2" {stored}', text)
    with pytest.warns(UserWarning, match="2 error cell"):
        frame = read_table(ods(number(1) * 3, errors + number(0), number(2) * 3))
    assert frame.fillna(-1).to_numpy().tolist() == [[1, 1, 1], [-1, -1, 0], [2, 2, 2]]


def test_durations_are_spelled_alike_in_both_formats():
    spelled = ["PT01H30M00S", "PT36H00M05S"]
    for source in (
        xlsx([list("abc"), [1, 1, time(1, 30)], [1, 1, timedelta(hours=36, seconds=5)]]),
        ods(*(number(1) * 2 + cell(f'office:value-type="time" office:time-value="{t}"') for t in spelled)),
    ):
        texts = workbook.read(source.read(), ReadOptions(), ()).columns[2].to_pylist()
        assert texts == ["0 days 01:30:00", "1 days 12:00:05"]


def test_sheets_that_swell_are_refused(monkeypatch):
    def repeated(content):
        return f'<table:table-row table:number-rows-repeated="1000000">{content}</table:table-row>'

    padding = repeated('<table:table-cell table:number-columns-repeated="1024"/>')
    assert len(read_table(ods(number(1) * 3, last=padding))) == 1
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", 2**20)
    spaces = cell('office:value-type="string"', '<text:s text:c="2000000000"/>')
    for source in (
        ods(last=repeated(number(1) * 9)),
        ods(spaces),
        xlsx([list("abc"), *[["x" * 30_000] * 3] * 99]),
    ):
        with pytest.raises(ValueError, match="limit"):
            read_table(source)


@pytest.mark.filterwarnings("ignore:Skipped")
@pytest.mark.parametrize("blank", ["\n", " \r\n"])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_blank_lines_take_no_room(blank, at):
    lines = ["a;b;c\n", "1;2;3\n", "4;5;6\n", "7;8;9\n"]
    content = "".join([*lines[:at], blank * 300_000, *lines[at:]]).encode()
    expected = read_table(io.StringIO("".join(lines)))
    tracemalloc.start()
    frame = read_table(io.BytesIO(content))
    peak = tracemalloc.get_traced_memory()[1]
    sleep(0.1)  # Arrow's threads still free its input, and CPython can crash if tracing stops meanwhile
    tracemalloc.stop()
    pd.testing.assert_frame_equal(frame, expected)
    assert peak < 2**24 + 6 * len(content)  # the stream is read 16 MiB at a time


def test_blank_lines_are_still_counted():
    with pytest.warns(UserWarning, match="Skipped 20,001 blank row.*line 3"):
        assert len(read_table(io.StringIO("a,b\n1,2\n" + "\n" * 20_000 + "3,4\n,\n5,6\n\n\n"))) == 3
    with pytest.raises(ValueError, match="Line 203 has 3"):
        read_table(io.StringIO("a,b\n1,2\n" + "\n" * 200 + "3,4,5\n6,7\n8,9\n"))

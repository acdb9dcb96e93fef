"""Below a limit memory follows the data, and past it the refusal comes before the work."""

import hashlib
import io
import json
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager
from pathlib import Path
from time import sleep

import numpy as np
import pandas as pd
import pyarrow.csv
import pyreadstat
import pytest

from multipartition import load, read_table
from multipartition.files import limits, readstat

RECORDED = Path(__file__).parents[1] / "promises" / "format_1" / "bins.mpm"


@contextmanager
def within(mebibytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < mebibytes * 2**20
    finally:
        sleep(0.1)  # Arrow's threads still free its input, and CPython can crash if tracing stops meanwhile
        tracemalloc.stop()


def with_rows_stated(sav, count):
    """In the header. The second count, which newer files have, is not used."""
    return io.BytesIO(sav[:80] + struct.pack("<i", count) + sav[84:])


@pytest.mark.parametrize("kind", ["xport", "por", "sav", "zsav"])
def test_a_wide_file_that_does_not_count_its_rows(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(readstat, "_SPARE_BYTES", 2**23)
    table = pd.DataFrame(np.arange(300.0).reshape(3, 100)).add_prefix("V")
    write = getattr(pyreadstat, f"write_{kind.removeprefix('z')}")
    write(table, path := tmp_path / "t", **({"compress": True} if kind == "zsav" else {}))
    with within(40):  # all columns at once take 76
        frame = read_table(with_rows_stated(path.read_bytes(), -1) if "sav" in kind else path)
    pd.testing.assert_frame_equal(frame, table)


@pytest.mark.parametrize(("compress", "message"), [(False, "too short for the 90,000,000"), (True, "limit")])
def test_a_false_count_of_rows(tmp_path, compress, message):
    pyreadstat.write_sav(pd.DataFrame({"a": [1.0, 2.0]}), path := tmp_path / "t", compress=compress)
    with within(20), pytest.raises(ValueError, match=message):
        read_table(with_rows_stated(path.read_bytes(), 90_000_000))


@pytest.mark.parametrize("version", [117, 118, 119])
@pytest.mark.parametrize("order", ["<", ">"])
def test_text_that_stata_stores_once(monkeypatch, version, order):
    if order == ">" and pd.__version__.startswith("2."):
        pytest.skip("pandas 2 writes such text in a big-endian file that ReadStat refuses")

    def stored(notes):
        table = pd.DataFrame({"n": np.int8(1), "brief": "ab", "notes": notes})
        table.to_stata(file := io.BytesIO(), version=version, byteorder=order, convert_strl=["notes"])
        return io.BytesIO(file.getvalue())

    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", 2**20)
    long = "x" * 50_000
    assert read_table(stored(["a"] * 1000 + [long]))["notes"].iloc[-1] == long
    shared = stored(["a"] + [long] * 600)
    with within(10), pytest.raises(ValueError, match="limit of 300 times"):
        read_table(shared)


def test_labels_that_many_columns_share(monkeypatch):
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", 2**20)
    table = pd.DataFrame(np.ones((1, 100), np.int16)).add_prefix("v")
    labels = {"v0": {code: f"{code}" for code in range(2000)}}
    table.to_stata(file := io.BytesIO(), write_index=False, value_labels=labels, version=117)
    before, _, rest = file.getvalue().partition(b"<value_label_names>")
    shared = before + b"<value_label_names>" + b"v0".ljust(33, b"\0") * 100 + rest[33 * 100 :]
    assert read_table(io.BytesIO(file.getvalue())).iloc[0, 0] == "1"
    with pytest.raises(ValueError, match="limit of 300 times"):
        read_table(io.BytesIO(shared))


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_too_many_variables_are_refused_from_the_header(tmp_path, monkeypatch, kind):
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame({"a": [1.0], "b": "x" * 600, "c": 2.0}), tmp_path / "t")
    monkeypatch.setattr(limits, "MAX_COLUMNS", 3)
    assert read_table(tmp_path / "t").shape == (1, 3)
    monkeypatch.setattr(limits, "MAX_COLUMNS", 2)
    monkeypatch.delattr(pyreadstat, f"read_{kind}")
    with pytest.raises(ValueError, match="3 columns; the limit is 2"):
        read_table(tmp_path / "t")


@pytest.mark.parametrize("width", [100_001, 300_000])
@pytest.mark.parametrize(("cell", "end"), [("1", "\n"), ("1", ",\n"), ('"a,b"', "\n")])
def test_a_csv_past_the_limit_is_refused_before_it_is_read(monkeypatch, width, cell, end):
    monkeypatch.delattr(pyarrow.csv, "read_csv")
    with pytest.raises(ValueError, match=f"{width:,} columns; the limit"):
        read_table(io.StringIO(",".join([cell] * width) + end), delimiter=",")


@pytest.mark.parametrize("item", [b"[]", b"{}", b'{"a":0}', b"0.5", b'"ab"'])
def test_a_swollen_model_is_refused_before_it_is_parsed(tmp_path, item):
    with zipfile.ZipFile(RECORDED) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    model = members["model.json"][:-1] + b',"more":[' + (item + b",") * (10**7 // (len(item) + 1)) + b"0]}"
    digest = hashlib.sha256(model + members["numbers.bin"]).hexdigest()
    header = json.dumps(json.loads(members["format.json"]) | {"sha256": digest})
    with zipfile.ZipFile(path := tmp_path / "m.mpm", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {"model.json": model, "format.json": header}).items():
            archive.writestr(name, content)
    with within(40), pytest.raises(ValueError, match="limit of 300 times its size in memory"):
        load(path)

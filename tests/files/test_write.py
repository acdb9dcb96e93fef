import csv

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from multipartition.files.write import atomic_write, plain, write_csv
from multipartition.reading.read import read_table


def test_formulas_become_text_and_numbers_stay(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "+x", "-2+3", " =x", "\tx", "-1.5", "-", "a\r=1"]
    frame = pd.DataFrame({"=name": texts, "kind": pd.Categorical(texts), "n": -1})
    write_csv(frame, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "kind", "n"]
    assert rows == [[text, text, "-1"] for text in [*("'" + t for t in texts[:6]), "-1.5", "-", "a\n=1"]]
    assert frame["=name"].tolist() == texts


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "message"), [("absent/out.csv", "does not exist"), (".", "is a folder")])
def test_an_unusable_path_is_named(tmp_path, name, message):
    with pytest.raises(OSError, match=message):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path / name)


def test_plain_escapes_what_steers_a_terminal():
    assert plain("\x1b[2JKöln\n\u202e東") == "\\x1b[2JKöln\\n\\u202e東"


@pytest.mark.filterwarnings("ignore:.*differ only in case")
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(allow_infinity=False),
            st.integers(-(10**17), 10**17),
            st.booleans(),
            st.text('ab ,;|\t"\né', max_size=8).map("x{}x".format),
        ),
        min_size=1,
        max_size=8,
    ),
    name=st.sampled_from(["out.csv", "out.csv.gz"]),
)
def test_a_written_table_reads_back_the_same(tmp_path_factory, rows, name):
    frame = pd.DataFrame(rows, columns=["real", "whole", "truth", "text"])
    path = tmp_path_factory.getbasetemp() / name
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_table(path), frame, check_exact=True)

import os
import signal
from pathlib import Path

import pytest

from multipartition._command.terminal import reporting
from multipartition.files.output import write_together

NEW = {name: lambda path: path.write_text("new") for name in ("a", "b", "fresh")}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name in ("a", "b", "extra", "mine"):
        (tmp_path / name).write_text("old")
    return tmp_path


def test_files_are_replaced_and_outdated_ones_removed(folder):
    write_together(folder, NEW, ["extra", "a", "absent"])
    assert contents(folder) == dict.fromkeys(NEW, "new") | {"mine": "old"}


@pytest.mark.parametrize("failing", range(6))
def test_if_any_move_fails_all_files_stay_old(folder, monkeypatch, failing):
    before, move, calls = contents(folder), Path.replace, iter(range(99))

    def unreliable(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "In use")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(PermissionError, match=r"In use: '.*(a|b|extra|fresh)'"):
        write_together(folder, NEW, ["extra"])
    assert contents(folder) == before


def test_a_link_is_written_through(folder):
    (folder / "fresh").symlink_to(folder / "mine")
    write_together(folder, NEW)
    assert (folder / "fresh").is_symlink() and (folder / "mine").read_text() == "new"


@pytest.mark.parametrize("place", [".", "new/folder"])
def test_sigterm_leaves_nothing_behind(folder, place):
    before, handler = contents(folder), signal.getsignal(signal.SIGTERM)
    with pytest.raises(SystemExit, match="143"), reporting(quiet=True):
        write_together(
            folder / place, NEW | {"last": lambda _: signal.raise_signal(signal.SIGTERM)}, ["extra"]
        )
    assert sorted(os.listdir(folder)) == sorted(before) and contents(folder) == before
    assert signal.getsignal(signal.SIGTERM) == handler

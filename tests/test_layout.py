"""The folders import in one direction, and only the engine uses Numba."""

import ast
from pathlib import Path

import multipartition

ORDER = ["files", "table", "engine", "mixture", "search", "density", "model", "explain", "report", "fitting"]
ROOT = Path(multipartition.__file__).parent


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, len(path.relative_to(ROOT).parts)):
                yield from [node.module.partition(".")[0]] if node.module else (a.name for a in node.names)


def test_each_folder_imports_only_from_those_above():
    assert "engine" in set(imports("mixture"))
    for index, folder in enumerate(ORDER):
        assert not set(imports(folder)) & {
            *ORDER[index + 1 :],
            "estimator",
            "cli",
            "_explaining",
            "_command",
        }, folder


def test_every_folder_has_its_place():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == {*ORDER, "_command"}


def test_no_two_files_share_a_name():
    names = [path.name for path in ROOT.rglob("*.py") if path.name != "__init__.py"]
    assert sorted(names) == sorted(set(names))


def test_only_the_engine_uses_numba():
    assert [folder for folder in ORDER if "numba" in set(imports(folder))] == ["engine"]

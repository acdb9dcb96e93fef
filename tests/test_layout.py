"""The folders import in one direction, and only the engine uses Numba."""

import ast
from pathlib import Path

import multipartition

ORDER = ["table", "engine", "selection", "density", "model", "explain"]
ROOT = Path(multipartition.__file__).parent


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, len(path.relative_to(ROOT).parts)):
                yield (node.module or "").partition(".")[0]


def test_each_folder_imports_only_from_those_above():
    assert "engine" in set(imports("selection"))
    for index, folder in enumerate(ORDER):
        assert not set(imports(folder)) & {*ORDER[index + 1 :], "estimator", "cli"}, folder


def test_only_the_engine_uses_numba():
    assert [folder for folder in ORDER if "numba" in set(imports(folder))] == ["engine"]

"""The folders and fronts import in one direction, also inside functions, and only the engine uses Numba."""

import ast
from pathlib import Path

import multipartition

ORDER = [
    *("__init__", "_types", "_checks", "_float_errors"),
    *("files", "table", "engine", "mixture", "guesses", "reading", "density", "adjusting", "model", "search"),
    *("explain", "report", "fitting", "inference", "delivering"),
    *("_explaining", "_delivering", "_core", "estimator", "kernel_mixture", "plots", "datasets"),
    *("_command", "cli", "__main__"),
]
ROOT = Path(multipartition.__file__).parent


def imports_of(text, depth):
    """The libraries, and the package's own folders and modules, that a file `depth` folders down imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth + 1):
            names = [f"{node.module or 'multipartition'}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.removeprefix("multipartition.").partition(".")[0] for name in names)


def imports(part):
    paths = (ROOT / part).rglob("*.py") if (ROOT / part).is_dir() else [ROOT / f"{part}.py"]
    return {
        name
        for path in paths
        for name in imports_of(path.read_text(encoding="utf-8"), len(path.relative_to(ROOT).parts) - 1)
    }


def test_imports_inside_functions_are_seen():
    text = "def fit():\n from ..estimator import load\n from .. import cli\n import multipartition.plots"
    assert set(imports_of(text, 1)) == {"estimator", "cli", "plots"}


def test_each_part_imports_only_from_those_before_it():
    assert "engine" in imports("mixture")
    for index, part in enumerate(ORDER[1:], 1):  # the package names its fronts, and loads them on first use
        assert not imports(part) & set(ORDER[index + 1 :]), part


def test_every_part_has_its_place():
    folders = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert folders | {path.stem for path in ROOT.glob("*.py")} == {*ORDER, "_old_pickles"}


def test_no_two_files_share_a_name():
    names = [path.name for path in ROOT.rglob("*.py") if path.name != "__init__.py"]
    assert sorted(names) == sorted(set(names))


def test_no_two_types_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py"))
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert sorted(names) == sorted(set(names))


def test_only_the_engine_uses_numba():
    assert [part for part in ORDER if "numba" in imports(part)] == ["engine"]

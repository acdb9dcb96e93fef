"""Checks on where results go: never over an input, and never somewhere that fails after a long fit."""

import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path

from ..files.output import is_parquet
from ..files.parquet_parts import starts_like_parquet

_OTHER_FORMATS = (".tsv", ".xlsx", ".xls", ".ods", ".json", ".mpm", ".zip", ".bz2", ".xz")


def check_table_output(output: str, *inputs: Path | None) -> None:
    if Path(output).suffix.lower() in _OTHER_FORMATS:
        check_spares(Path(output), *inputs)
        raise ValueError(f"Cannot write {output!r}: name a .csv, .csv.gz or .parquet file.")
    if Path(output).suffix.lower() in (".sav", ".dta"):
        warnings.warn(f"{output!r} will hold CSV. Only predict writes SPSS and Stata files.", stacklevel=2)
    if output != "-":
        check_spares(Path(output), *inputs)


def check_spares(output: Path, *inputs: Path | None) -> None:
    if any(is_input(output, path) for path in inputs):
        raise ValueError(f"Writing {str(output)!r} would overwrite or change the input. Choose another -o.")


def is_input(output: Path, path: Path | None) -> bool:
    """None stands for standard input, which may be a redirected file."""
    if path and path.is_dir() and path.resolve() in output.resolve().parents:
        return is_parquet(output) or (output.is_file() and starts_like_parquet(output))
    with suppress(OSError):
        return output.is_file() and os.path.samestat(output.stat(), os.stat(path or sys.stdin.fileno()))
    return False


def check_folder(folder: Path) -> None:
    """Fail before a long fit, not after it."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise OSError(f"Cannot write to {str(folder)!r}: {str(nearest)!r} is not a writable folder.")

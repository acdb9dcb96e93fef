"""Which files of a folder are the parts of a Parquet table, and what their paths say."""

import os
import re
from pathlib import Path
from typing import NoReturn
from urllib.parse import unquote

from .options import notify
from .text import natural_order, quoted

PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
PARQUET_MAGIC = b"PAR1\x15"
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def starts_like_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(len(PARQUET_MAGIC))
        if start == PARQUET_MAGIC or not start.startswith(b"PAR1"):
            return start == PARQUET_MAGIC
        file.seek(-4, os.SEEK_END)  # a part with no rows goes straight to its footer
        return file.read() == b"PAR1"


def list_parts(folder: Path) -> list[Path]:
    """In natural order, so that part.10 follows part.9 and the rows keep their places."""
    parts, others = [], []
    for parent, folders, names in os.walk(folder, onerror=_fail):
        folders[:] = [name for name in folders if _is_data(name) or re.match(r"_\w+=", name)]
        for path in (Path(parent, name) for name in names if _is_data(name)):
            has_content = path.is_file() and path.stat().st_size > 0
            if path.suffix.lower() in PARQUET_SUFFIXES or (has_content and starts_like_parquet(path)):
                parts.append(path)
            elif has_content:
                others.append(str(path.relative_to(folder)))
    if not parts:
        raise ValueError(f"{str(folder)!r} is a folder with no Parquet files in it. Name a file.")
    if others:
        notify(f"Skipped the files in the folder that are not Parquet: {quoted(sorted(others))}.")
    return sorted(parts, key=lambda path: natural_order(str(path)))


def hive_keys(folder: Path, parts: list[Path]) -> list[dict[str, int | str | None]]:
    """Each part's values from folders named like year=2024. A key is a number if all its values are."""
    found = [
        {unquote(key): unquote(value) for key, equals, value in _split_folders(folder, path) if equals}
        for path in parts
    ]
    pairs = {pair for keys in found for pair in keys.items() if pair[1] != _NO_VALUE}
    texts = {key for key, value in pairs if not re.fullmatch(r"-?[0-9]{1,18}", value)}
    return [
        {k: None if value == _NO_VALUE else value if k in texts else int(value) for k, value in keys.items()}
        for keys in found
    ]


def _split_folders(folder: Path, path: Path) -> list[tuple[str, str, str]]:
    return [name.partition("=") for name in path.parent.relative_to(folder).parts]


def _is_data(name: str) -> bool:
    """Spark, Hive and Delta Lake keep their bookkeeping under such names as _temporary."""
    return not name.startswith(("_", "."))


def _fail(error: OSError) -> NoReturn:
    raise error

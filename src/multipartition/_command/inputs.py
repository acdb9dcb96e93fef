"""The table that a command reads: in memory, or on a Dask cluster."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ..files.output import PARQUET_SUFFIXES
from ..table.read import read_for_model
from .terminal import Progress

_MEMORY_BYTES = 2**30  # Parquet that unpacks to more goes to a cluster


@dataclass(frozen=True)
class Source:
    name: str
    options: dict[str, Any]
    scheduler: str | None

    @property
    def path(self) -> Path | None:
        return None if self.name == "-" else Path(self.name).expanduser()

    def read(self, **purpose: Any) -> pd.DataFrame:
        is_stored = self.path is not None and (self.path.is_file() or self.path.is_dir())
        return read_for_model(
            str(self.path) if is_stored else io.BytesIO(self._streamed), **purpose, **self.options
        )

    @contextmanager
    def opened(self, progress: Progress, **purpose: Any) -> Iterator[Any]:
        parts = self._parquet_parts()
        if self.scheduler is not None and (not parts or self.options):
            raise ValueError("--scheduler needs a Parquet file or folder, and no flags for reading text.")
        if self.scheduler is None and (self.options or sum(map(_unpacked_size, parts)) <= _MEMORY_BYTES):
            progress("Reading the table")
            yield self.read(**purpose)
            return
        if find_spec("dask") is None or find_spec("distributed") is None:
            raise ValueError(
                "This table needs Dask, which is not installed. Install the extra: multipartition[dask]."
            )
        from .cluster import connected, read_parquet

        progress("Joining the cluster" if self.scheduler else "Starting a local cluster")
        with connected(self.scheduler):
            yield read_parquet(os.path.abspath(str(self.path)))

    @cached_property
    def _streamed(self) -> bytes:
        """A pipe can be read only once."""
        from ..files.source import read_source

        content = read_source(self.path or "-")
        return content.encode() if isinstance(content, str) else content

    def _parquet_parts(self) -> list[Path]:
        if self.path is None:
            return []
        found = self.path.rglob("*") if self.path.is_dir() else [self.path]
        return [path for path in found if path.suffix.lower() in PARQUET_SUFFIXES and path.is_file()]


def pieces(table: Any, function: Callable[[pd.DataFrame], pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """`function` of the whole table, or of each of its partitions in order."""
    if isinstance(table, pd.DataFrame):
        yield function(table)
    else:
        from .cluster import in_order

        yield from in_order(table, function)


def _unpacked_size(path: Path) -> int:
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(path)
    except (ValueError, OSError):
        return 0  # the reader says what is wrong with it
    stored = sum(metadata.row_group(k).total_byte_size for k in range(metadata.num_row_groups))
    return max(stored, 8 * metadata.num_rows * metadata.num_columns)

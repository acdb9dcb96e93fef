"""The table that a command reads: in memory, or on a Dask cluster."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..files.formats import failures_named
from ..files.parquet_parts import starts_like_parquet
from ..reading.read import read_for_model
from ..table.frames import as_frame, unique_names
from .terminal import Progress

if TYPE_CHECKING:
    from ..files.parquet import ParquetTable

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
        with failures_named("a table"):
            source = str(self.path) if is_stored else io.BytesIO(self._streamed)
            return read_for_model(source, **purpose, **self.options)

    @contextmanager
    def opened(self, progress: Progress, **purpose: Any) -> Iterator[Any]:
        parquet = None if self.options else self._parquet
        if self.scheduler is not None and parquet is None:
            raise ValueError("--scheduler needs a Parquet file or folder, and no flags for reading text.")
        if parquet is None or (self.scheduler is None and parquet.unpacked <= _MEMORY_BYTES):
            progress("Reading the table")
            with failures_named("Parquet"):
                table = self.read(**purpose) if parquet is None else as_frame(parquet.read())
            yield table
            return
        if find_spec("dask") is None or find_spec("distributed") is None:
            raise ValueError(
                "This table needs Dask, which is not installed. Install the extra: multipartition[dask]."
            )
        from .cluster import connected, lazy_frame

        progress("Joining the cluster" if self.scheduler else "Starting a local cluster")
        with connected(self.scheduler):
            yield lazy_frame(parquet)

    def stored_types(self) -> dict[str, Any]:
        """The Arrow type of each column, if the table is Parquet."""
        if (parquet := self._parquet) is None:
            return {}
        return dict(zip(unique_names(parquet.columns.names), parquet.columns.types.values(), strict=True))

    @cached_property
    def _streamed(self) -> bytes:
        """A pipe can be read only once."""
        from ..files.source import read_source

        content = read_source(self.path or "-")
        return content.encode() if isinstance(content, str) else content

    @cached_property
    def _parquet(self) -> "ParquetTable | None":
        path = self.path
        if path is None or not (path.is_dir() or (path.is_file() and starts_like_parquet(path))):
            return None
        from ..files.parquet import ParquetTable

        with failures_named("Parquet"):
            return ParquetTable.of(path.absolute())  # the workers have their own working folder


def pieces(table: Any, function: Callable[[pd.DataFrame], pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """`function` of the whole table, or of each of its partitions in order."""
    if isinstance(table, pd.DataFrame):
        yield function(table)
    else:
        from .cluster import in_order

        yield from in_order(table, function)

"""Tables and sets of files, written whole or not at all."""

import gzip
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from .write import atomic_write, write_csv

PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")


def is_parquet(output: str | Path) -> bool:
    return Path(output).suffix.lower() in PARQUET_SUFFIXES


@contextmanager
def staged(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Temporary paths that replace `paths` once all of them are written."""
    with ExitStack() as last, ExitStack() as moves:
        yield [moves.enter_context(atomic_write(path)) for path in paths]
        if threading.current_thread() is threading.main_thread():  # Ctrl-C must not split the moves
            last.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))


def write_table(pieces: Iterable[pd.DataFrame], output: str | Path) -> None:
    if output == "-":
        _write_csv(pieces, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    with atomic_write(output) as temporary, temporary.open("wb") as file:
        if is_parquet(output):
            _write_parquet(pieces, file)
        elif Path(output).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed:
                _write_csv(pieces, packed)
        else:
            _write_csv(pieces, file)


def _write_csv(pieces: Iterable[pd.DataFrame], file: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "piece.csv")
        for index, piece in enumerate(pieces):
            write_csv(piece.iloc[:0], scratch)
            header_bytes = scratch.stat().st_size
            write_csv(piece, scratch)
            with scratch.open("rb") as written:
                written.seek(header_bytes if index else 0)
                shutil.copyfileobj(written, file)


def _write_parquet(pieces: Iterable[pd.DataFrame], file: Any) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    with ExitStack() as stack:
        writer = None
        for piece in pieces:
            table = pa.Table.from_pandas(piece, preserve_index=False)
            writer = writer or stack.enter_context(pyarrow.parquet.ParquetWriter(file, table.schema))
            writer.write_table(table.cast(writer.schema))

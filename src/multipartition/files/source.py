"""The bytes of a path, a stream or standard input, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from .limits import check_size

Source = str | os.PathLike[str] | IO[Any]

DAMAGED_ARCHIVE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_OPENERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_CHUNK_BYTES = 2**24


def read_source(source: Source) -> bytes | str:
    """The unpacked content; text only if `source` is a stream that has already decoded it."""
    if isinstance(source, str) and source == "-":
        content = _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        check_size(path.stat().st_size)
        with path.open("rb") as stream:
            content = _read_stream(stream)
    elif hasattr(source, "read"):
        content = _read_stream(source)
    else:
        raise TypeError(f"Expected a path, '-' or a file object, not {type(source).__name__}.")
    return content if isinstance(content, str) else _unpack(content)


def _read_stream(stream: IO[Any], packed: int | None = None) -> Any:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(size, packed)
        chunks.append(chunk)
    return chunks[0][:0].join(chunks) if chunks else b""


def _unpack(data: bytes) -> bytes:
    try:
        for magic, opener in _OPENERS.items():
            if re.match(magic, data):
                with opener(io.BytesIO(data)) as stream:
                    return _read_stream(stream, len(data))
        return _unzip(data) if data.startswith(b"PK\x03\x04") else data
    except DAMAGED_ARCHIVE as error:
        raise ValueError(f"The file is damaged or cut short, and cannot be unpacked: {error}") from error


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names or "content.xml" in names:
            return data  # a workbook
        if len(names) != 1:
            raise ValueError(f"The zip archive holds {len(names)} files. Unpack it and name one of them.")
        with archive.open(names[0]) as stream:
            return _read_stream(stream, len(data))

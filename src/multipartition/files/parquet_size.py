"""How much memory Parquet data takes once it is read, found without unpacking it."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import FileMetaData, ParquetFile

_BATCH_BYTES = 2**26


def stated_size(metadata: FileMetaData, group: int) -> int:
    """Of one row group, apart from text that repeats. A run of equal cells is stored in next to nothing."""
    chunks = metadata.row_group(group)
    size = 0
    for position in range(metadata.num_columns):
        chunk, column = chunks.column(position), metadata.schema.column(position)
        width = 1 if column.physical_type == "BOOLEAN" else max(8, column.length or 0)
        size += max(chunk.total_uncompressed_size, width * max(chunk.num_values, chunks.num_rows))
    return size


def text_sizes(source: Any, metadata: FileMetaData, groups: Sequence[int]) -> Iterator[int]:
    """The bytes of text that is stored once for many cells, a little at a time."""
    texts = [
        k for k in range(metadata.num_columns) if metadata.schema.column(k).physical_type == "BYTE_ARRAY"
    ]
    categories = {f.name for f in metadata.schema.to_arrow_schema() if pa.types.is_dictionary(f.type)}
    for group in groups:
        chunks = map(metadata.row_group(group).column, texts)
        expanded = [chunk for chunk in chunks if chunk.path_in_schema not in categories]  # those stay coded
        chained = [chunk for chunk in expanded if "DELTA_BYTE_ARRAY" in chunk.encodings]
        coded = [chunk for chunk in expanded if "DICTIONARY" in "".join(chunk.encodings)]
        if chained:  # each cell may repeat the whole of the one before
            rows = _BATCH_BYTES // max(sum(chunk.total_uncompressed_size for chunk in chained), 1024)
            yield from _batch_sizes(
                ParquetFile(source, metadata=metadata), group, _paths(chained), max(rows, 16)
            )
        if paths := sorted(set(_paths(coded)) - set(_paths(chained))):
            file = ParquetFile(source, metadata=metadata, read_dictionary=paths)
            yield from _batch_sizes(file, group, paths, 2**18)


def _paths(chunks: list[Any]) -> list[str]:
    return [chunk.path_in_schema for chunk in chunks]


def _batch_sizes(file: ParquetFile, group: int, paths: list[str], n_rows: int) -> Iterator[int]:
    for batch in file.iter_batches(n_rows, [group], paths):
        yield sum(map(_decoded_size, batch.columns))


def _decoded_size(cells: pa.Array) -> int:
    if isinstance(cells, pa.DictionaryArray):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    if isinstance(cells, pa.StructArray):
        return sum(map(_decoded_size, cells.flatten()))
    return _decoded_size(cells.values) if pa.types.is_nested(cells.type) else cells.nbytes

"""A Parquet file, or a folder of them, as a frame."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet

from .layout import ROW_NAMES
from .limits import check_size, check_width
from .options import ReadOptions
from .text import natural_order


def read(source: bytes | Path, options: ReadOptions, expected: Collection[str]) -> pd.DataFrame:
    """Read with the stored types. A pandas index that is more than row numbers becomes columns."""
    try:
        table = _read_folder(source) if isinstance(source, Path) else _read_file(source)
        frame = table.to_pandas(split_blocks=True, date_as_object=False)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet data is damaged or cut short: {error}") from error
    index_names = [None if name == "__null_dask_index__" else name for name in frame.index.names]
    if any(index_names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or ROW_NAMES for name in index_names], allow_duplicates=True)
    frame.index = pd.RangeIndex(len(frame))
    return frame


def _read_file(data: bytes) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    check_size(_unpacked_size(file.metadata))
    return file.read()


def _read_folder(folder: Path) -> pa.Table:
    def is_part(path: Path) -> bool:
        hidden = any(name.startswith(("_", ".")) for name in path.relative_to(folder).parts)
        return path.suffix.lower() in (".parquet", ".parq", ".pq") and path.is_file() and not hidden

    # In natural order, so that part.10 follows part.9 and the rows keep their places.
    parts = sorted((str(path) for path in folder.rglob("*") if is_part(path)), key=natural_order)
    if not parts:
        raise ValueError(f"{str(folder)!r} is a folder with no Parquet files in it. Name a file.")
    check_size(sum(_unpacked_size(pyarrow.parquet.read_metadata(part)) for part in parts))
    layout = {"format": "parquet", "partitioning": "hive", "partition_base_dir": str(folder)}
    dataset = pyarrow.dataset.dataset(parts, **layout)
    schemas = [dataset.schema, *(fragment.physical_schema for fragment in dataset.get_fragments())]
    schema = pa.unify_schemas(schemas, promote_options="permissive")  # or later parts' columns are lost
    return pyarrow.dataset.dataset(parts, schema=schema, **layout).to_table()


def _unpacked_size(metadata: pyarrow.parquet.FileMetaData) -> int:
    check_width(metadata.num_columns)
    stored = sum(metadata.row_group(k).total_byte_size for k in range(metadata.num_row_groups))
    return max(stored, 8 * metadata.num_rows * metadata.num_columns)  # runs are stored in next to nothing

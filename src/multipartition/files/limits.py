"""The largest input that is accepted. Each limit lies well above real use."""

import math

MAX_COLUMNS = 100_000
MAX_ORDINAL_LEVELS = 10_000
MAX_CELL_LENGTH = 100_000  # characters
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_SHEET_CELLS = 100_000_000
MAX_PACKING_RATIO = 300  # unpacked size over packed size; real tables stay near 10
MAX_MEMORY_RATIO = 1_000  # of typed columns; rare flags take a fraction of a bit for each cell
SMALL_UNPACKED_BYTES = 128 * 2**20  # below this size any ratio is harmless
_SHEET_CELL_BYTES = 32  # in the reader, even for an empty cell


def check_width(n_columns: int) -> None:
    """Refuse a table with more columns than the limit."""
    if n_columns > MAX_COLUMNS:
        raise ValueError(f"The table has {n_columns:,} columns; the limit is {MAX_COLUMNS:,}.")


def check_dense_size(shape: tuple[int, ...]) -> None:
    """Refuse a sparse matrix that would be too large with its zeros written out."""
    check_width(shape[-1] if len(shape) > 1 else 1)
    if (size := 8 * math.prod(shape)) > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"With its zeros written out, the sparse matrix of shape {shape} takes {size / 2**30:,.1f} GiB; "
            f"the limit is {MAX_UNPACKED_BYTES / 2**30:g} GiB. Keep fewer columns, or a sample of the rows."
        )


def check_size(unpacked: int, packed: int | None = None) -> None:
    """Refuse content that is too large, or that grows out of all proportion when unpacked."""
    if unpacked > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"The file holds more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB unpacked. "
            "Load it with pandas or Dask and pass the frame to the library."
        )
    if packed and unpacked > max(SMALL_UNPACKED_BYTES, packed * MAX_PACKING_RATIO):
        raise ValueError(
            f"The file unpacks to more than the limit of {MAX_PACKING_RATIO} times its size. "
            "If you trust it, unpack it first."
        )


def room_in_memory(packed: int) -> int:
    """The bytes that the content of a file of typed columns may take."""
    return max(SMALL_UNPACKED_BYTES, packed * MAX_MEMORY_RATIO)


def check_growth(unpacked: int, packed: int) -> None:
    if unpacked > room_in_memory(packed):
        raise ValueError(
            f"The data unpacks to more than the limit of {MAX_MEMORY_RATIO:,} times its size. "
            "If you trust it, load it with pandas or Dask and pass the frame to the library."
        )


def check_shared_text(text_bytes: int, packed: int) -> None:
    """Text that a file stores once is copied for each cell or column that uses it."""
    if text_bytes > min(max(SMALL_UNPACKED_BYTES, packed * MAX_PACKING_RATIO), MAX_UNPACKED_BYTES):
        raise ValueError(
            f"The text in the cells is past the limit of {MAX_PACKING_RATIO} times the size of the file, "
            f"or of {MAX_UNPACKED_BYTES / 2**30:g} GiB. If you trust the file, save it as CSV."
        )


def check_sheet(n_rows: int, n_columns: int, text_bytes: int, packed: int) -> None:
    """The reader fills the whole rectangle, so one cell in the far corner would exhaust memory."""
    room = max(SMALL_UNPACKED_BYTES, packed * MAX_PACKING_RATIO)
    if n_rows * n_columns > (most := min(MAX_SHEET_CELLS, room // _SHEET_CELL_BYTES)):
        raise ValueError(
            f"A sheet reaches column {n_columns:,} and row {n_rows:,}, past the limit of {most:,} cells "
            "for a file of this size. Delete any stray cells far from the table, or save it as CSV."
        )
    check_shared_text(text_bytes, packed)

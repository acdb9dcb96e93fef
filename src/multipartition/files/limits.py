"""The largest input that is accepted. Each limit lies well above real use."""

MAX_COLUMNS = 100_000
MAX_ORDINAL_LEVELS = 10_000
MAX_CELL_LENGTH = 100_000  # characters
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_SHEET_CELLS = 100_000_000
MAX_PACKING_RATIO = 300  # unpacked size over packed size; real tables stay near 10
SMALL_UNPACKED_BYTES = 128 * 2**20  # below this size any ratio is harmless


def check_width(n_columns: int) -> None:
    """Refuse a table with more columns than the limit."""
    if n_columns > MAX_COLUMNS:
        raise ValueError(f"The table has {n_columns:,} columns; the limit is {MAX_COLUMNS:,}.")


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

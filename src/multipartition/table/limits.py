"""The largest input that is accepted. Each limit lies well above real use."""

MAX_COLUMNS = 100_000
MAX_ORDINAL_LEVELS = 10_000
MAX_CELL_LENGTH = 100_000  # characters
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_SHEET_CELLS = 100_000_000
MAX_PACKING_RATIO = 300  # unpacked size over packed size; real tables stay near 10
SMALL_UNPACKED_BYTES = 128 * 2**20  # below this size any ratio is harmless

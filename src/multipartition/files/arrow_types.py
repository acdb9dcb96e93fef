"""Arrow's rarer layouts as the usual ones, which pandas and Arrow's own functions all accept."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc


def usual_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_float16(kind):
        return pa.float32()
    if pa.types.is_decimal(kind) and kind.bit_width < 128:
        return pa.decimal128(kind.precision, kind.scale)
    if pa.types.is_run_end_encoded(kind):
        return usual_type(kind.value_type)
    if pa.types.is_dictionary(kind):  # polars numbers its categories with unsigned integers
        codes = kind.index_type if pa.types.is_signed_integer(kind.index_type) else pa.int32()
        return pa.dictionary(codes, usual_type(kind.value_type), kind.ordered)
    return kind


def in_usual_type(cells: Any) -> Any:
    """An array or a chunked array, copied only if its type changes."""
    kind = usual_type(cells.type)
    if kind == cells.type:
        return cells
    return (pc.run_end_decode(cells) if pa.types.is_run_end_encoded(cells.type) else cells).cast(kind)


def exportable(cells: Any) -> Any:
    """A cast of short texts to views leaves a null buffer, on which pyarrow 18 to 22 crash when exporting."""
    if not (pa.types.is_string_view(cells.type) or pa.types.is_binary_view(cells.type)):
        return cells
    if isinstance(cells, pa.ChunkedArray):
        return pa.chunked_array(map(exportable, cells.chunks), cells.type)
    is_sound = all(buffer is not None for buffer in cells.buffers()[2:])
    return cells if is_sound else pa.array(cells.to_pylist(), cells.type)

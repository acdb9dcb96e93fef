"""Several columns in one code: fewer look-ups a row, and less memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Codes, Floats, Integers
from ..table.cells import Cells
from .encode import codes_by_column
from .rows import CHUNK, Counts, LocalRows, LocalSource, Lookup, Request, Rows, Source, chunks_of

_MAX_LEVELS = 600  # of a packed code, so that its table stays near the processor
_MAX_WIDTH = 4
_MIN_ROWS = 2 * CHUNK  # up to here, building the larger tables costs what they save


@dataclass(frozen=True, eq=False)
class PackedRows:
    """Each code of `inner` has the codes of `width` neighbouring columns as its digits, first one highest."""

    inner: LocalRows
    n_levels: int
    width: int

    def count(self, requests: Sequence[Request]) -> list[Counts]:
        packed = [(self._pack(lookup), np.unique(counted // self.width)) for lookup, counted in requests]
        return [
            counts._replace(cells=self._unpack(counts.cells, groups, counted))
            for counts, (_, groups), (_, counted) in zip(
                self.inner.count(packed), packed, requests, strict=True
            )
        ]

    def _pack(self, lookup: Lookup) -> Lookup:
        groups, at = np.unique(lookup.columns // self.width, return_inverse=True)
        lanes = len(lookup.log_weights)
        digits = np.zeros((self.width, len(groups), self.n_levels, lanes))
        digits[lookup.columns % self.width, at, : lookup.table.shape[1]] = lookup.table
        table = digits[0]
        for digit in digits[1:]:
            table = (table[:, :, None] + digit[:, None]).reshape(-1, table.shape[1] * self.n_levels, lanes)
        return lookup._replace(columns=groups, table=table)

    def _unpack(self, cells: Floats, groups: Integers, counted: Integers) -> Floats:
        digits: list[Floats] = []
        while len(digits) < self.width:
            cells = cells.reshape(len(groups), self.n_levels, cells.shape[1] // self.n_levels, cells.shape[2])
            digits.append(np.ones(cells.shape[2]) @ cells)
            cells = cells.sum(axis=1)
        return np.array(digits)[counted % self.width, np.searchsorted(groups, counted // self.width)]


def packed(rows: Rows) -> Rows:
    """The same rows, packed if that makes counting them faster."""
    if not isinstance(rows, LocalRows) or (width := _width(len(rows.codes), rows.n_levels)) == 1:
        return rows
    codes = _digits_joined(rows.codes, rows.n_levels, width)
    return PackedRows(
        LocalRows(codes, rows.weights, rows.n_levels**width, rows.threads), rows.n_levels, width
    )


def encode_packed(source: Source, cells: Mapping[int, Cells]) -> Rows:
    """`packed(source.encode(cells))`, without ever holding all the plain codes."""
    n_levels = max(cell.count for cell in cells.values()) + 1
    if not isinstance(source, LocalSource) or (width := _width(source.n_rows, n_levels)) == 1:
        return source.encode(cells)
    codes = np.empty((source.n_rows, -(-len(cells) // width)), np.uint16)

    def fill(part: slice) -> None:
        by_column = codes_by_column([source.numbers[j][part] for j in cells], list(cells.values()))
        codes[part] = _digits_joined(by_column.T, n_levels, width)

    list(source.threads.map(fill, chunks_of(source.n_rows)))
    return PackedRows(LocalRows(codes, source.weights, n_levels**width, source.threads), n_levels, width)


def _width(n_rows: int, n_levels: int) -> int:
    fitting = [width for width in range(2, _MAX_WIDTH + 1) if n_levels**width <= _MAX_LEVELS]
    return max(fitting) if fitting and n_rows > _MIN_ROWS else 1


def _digits_joined(codes: Codes, n_levels: int, width: int) -> Codes:
    joined = codes[:, ::width].copy(order="K")
    for digit in range(1, width):
        joined *= np.uint16(n_levels)
        joined[:, : codes[:, digit::width].shape[1]] += codes[:, digit::width]
    return joined

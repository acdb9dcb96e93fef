"""What must be known of a .sav file's dictionary besides, or before, what pyreadstat tells."""

import codecs
import struct
from contextlib import suppress

from .limits import check_width
from .readstat import damaged

_HEADER_BYTES, _WEIGHT_AT = 176, 76
_VARIABLE, _LABELS, _MACHINE = 2, 3, (7, 3, 4, 8)  # how these records start
_TEXT_FORMAT = 1  # makes a text even of a variable with no width
_NUMERIC, _LONGEST = 0, 255  # widths; -1 continues a text, and a longer one comes in pieces of 255


class Dictionary:
    """A row is made of slots of eight bytes. Each has a record, and other records count them from 1."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        self._data, self._order = data, "<" if data[64:65] in (b"\2", b"\3") else ">"
        self._widths: list[int] = []
        try:
            end = self._read_variables()
            check_width(sum(_NUMERIC <= width < _LONGEST for width in self._widths))
            self._check_labelled_texts(end, encoding or self._stated_encoding())
        except struct.error:
            raise damaged("its list of variables breaks off") from None

    def weight_among(self, numeric: list[str]) -> str | None:
        """Which of the numeric variables the file was weighted by."""
        return dict(zip(self._numeric_slots(), numeric, strict=False)).get(self._fields("i", _WEIGHT_AT)[0])

    def _numeric_slots(self) -> list[int]:
        return [slot for slot, width in enumerate(self._widths, 1) if width == _NUMERIC]

    def _fields(self, layout: str, at: int) -> tuple:
        return struct.unpack_from(self._order + layout, self._data, at)

    def _read_variables(self) -> int:
        at = _HEADER_BYTES
        while self._fields("i", at) == (_VARIABLE,):
            width, has_label, n_missing, *formats, label_length = self._fields("4x5i8xI", at)
            self._widths.append(width or int(any(each >> 16 & 255 == _TEXT_FORMAT for each in formats)))
            at += 32 + 8 * abs(n_missing) + (4 + (label_length + 3) // 4 * 4 if has_label else 0)
        return at

    def _stated_encoding(self) -> str:
        at = self._data.find(struct.pack(f"{self._order}4i", *_MACHINE))
        return "latin-1" if at < 0 else f"cp{self._fields('44xi', at)[0]}".replace("cp65001", "utf-8")

    def _check_labelled_texts(self, at: int, encoding: str) -> None:
        """The reader crashes the process on a labelled text that it cannot decode."""
        numeric = set(self._numeric_slots())
        while self._fields("i", at) == (_LABELS,):
            count, at, values = self._fields("4xI", at)[0], at + 8, []
            for _ in range(count):
                value, length = self._fields("8sB", at)
                values.append(value)
                at += 8 + (length + 8) // 8 * 8
            (count,) = self._fields("4xI", at)
            slots, at = self._fields(f"8x{count}I", at), at + 8 + 4 * count
            if not (slots and numeric.issuperset(slots)):
                for value in values:
                    _check_text(value, encoding)


def _check_text(value: bytes, encoding: str) -> None:
    try:
        with suppress(LookupError):  # a code page that Python does not know by its number
            codecs.getincrementaldecoder(encoding)().decode(value)  # the last character may be cut off
    except UnicodeError:
        raise damaged(f"the labelled value {value.rstrip()!r} is not valid in {encoding}") from None

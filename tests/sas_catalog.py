"""Writes a SAS catalog of formats, in the 32-bit layout with little-endian whole numbers."""

import struct

_PAGE = 4096
_MAGIC = bytes(12) + bytes.fromhex("c2ea8163 b31411cf bd920800 09c7318c 181f1011")
_INDEX_AT, _INDEX_ENTRY = 856, 212
_FIRST_FORMAT_PAGE, _FORMAT_AT = 4, 16


def catalog(formats):
    """`formats` maps names of up to 8 characters to value labels. Those of text start with $."""
    index, pages = bytes(_INDEX_AT), []
    for page, (name, labels) in enumerate(formats.items(), _FIRST_FORMAT_PAGE):
        index += _placed(_INDEX_ENTRY, {0: b"XLSR" + struct.pack("<ih", page, _FORMAT_AT), 50: b"O"})
        block = _format(name, labels)
        pages.append(bytes(_FORMAT_AT) + struct.pack("<6xh8x", len(block)) + block)
    pages = [b"", index, b"", *pages]
    fields = {
        0: _MAGIC,
        32: b"\x22\0\0\x22\0\x01\0" + b"1",  # alignment, byte order and system
        70: b"\x14",  # UTF-8
        84: b"SAS FILE" + b"FORMATS".ljust(64) + b"CATALOG ",
        164: struct.pack("<2d16x3I", 2e9, 2e9, 1024, _PAGE, len(pages)),
        216: b"9.0401M6",
    }
    return _placed(1024, fields) + b"".join(page.ljust(_PAGE, b"\0") for page in pages)


def _format(name, labels):
    head = _placed(106, {8: name.encode().ljust(8), 38: struct.pack("<2i", len(labels), len(labels))})
    values = [(place, _value(code)) for place, code in enumerate(labels)]
    entries = [struct.pack("<2xh6xi8x", 16 + len(value), place) + value for place, value in values]
    texts = [struct.pack("<8xh", len(text)) + text + b"\0" for text in map(str.encode, labels.values())]
    return head + b"".join(entries + texts)


def _value(code):
    """Numbers are stored so that their bytes sort as they do."""
    if isinstance(code, str):
        return code.encode().ljust(16)
    return (
        bytes(255 - byte for byte in struct.pack(">d", code)) if code < 0 else struct.pack(">d", -float(code))
    )


def _placed(size, fields):
    content = bytearray(size)
    for at, field in fields.items():
        content[at : at + len(field)] = field
    return bytes(content)

"""An OpenDocument workbook made safe for the reader, which takes an error cell for its stored 0."""

import re

from .limits import check_sheet

_ELEMENT = re.compile(
    rb"<(?:\w+:)?(table|table-row)(?=[\s/>])([^>]*)"
    rb"|<((?:\w+:)?(?:covered-)?table-cell)\b([^>]*?)(?:/>|>(.*?)(?:</\3>|\Z))",
    re.S,
)
_REPEATS = re.compile(rb"""(?:\w+:)?number-(?:rows|columns)-repeated\s*=\s*["'](\d{1,18})["']""")
_SPACES = re.compile(rb"""<\w+:s\s[^>]*?:c\s*=\s*["'](\d{1,18})""")
_ERROR_TYPE = re.compile(rb"""value-type\s*=\s*["']error""")
_ERROR_TEXT = re.compile(rb">\s*(?:#[A-Z][A-Z/0_]*[!?]|#N/A|Err:\d+)\s*<")


def without_errors(content: bytes, packed: int) -> tuple[bytes, int]:
    """`content.xml` with its error cells emptied, and their number. Raises if it is past the limits."""
    kept, end, errors = [], 0, 0
    row = column = width = text = 0
    row_repeats = 1
    for element in _ELEMENT.finditer(content):
        tag, attributes, inside = element[1], element[2] or element[4] or b"", element[5] or b""
        repeated = _REPEATS.search(attributes) if b"repeated" in attributes else None
        repeats = int(repeated[1]) if repeated else 1
        if tag == b"table":
            row = width = 0
        elif tag:
            row, column, row_repeats = row + repeats, 0, repeats
        else:
            column += repeats
            if not (inside or b"value" in attributes):
                continue
            width = max(width, column)
            spaces = sum(map(int, _SPACES.findall(inside))) if b":s " in inside else 0
            text += (len(inside) + spaces) * repeats * row_repeats
            check_sheet(row, width, text, packed)
            if _ERROR_TYPE.search(attributes) or (b"formula" in attributes and _ERROR_TEXT.search(inside)):
                kept += [
                    content[end : element.start()],
                    b"<%s %s/>" % (element[3], repeated[0] if repeated else b""),
                ]
                end, errors = element.end(), errors + (b"#N/A" not in inside) * repeats * row_repeats
    return b"".join([*kept, content[end:]]), errors

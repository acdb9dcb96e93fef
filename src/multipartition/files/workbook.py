"""One sheet of an Excel or OpenDocument workbook as cells."""

import io
import re
import zipfile
from collections.abc import Collection
from itertools import islice
from typing import Any

from . import limits
from .layout import HEAD_ROWS, Row, find_layout
from .limits import check_size, check_width
from .options import ReadOptions, flag, notify
from .source import DAMAGED_ARCHIVE
from .text import quoted, text_of
from .text_table import TextTable, clean

_CELL_WITH_CONTENT = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'\bt="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>(?!#N/A)')
_UNCOMPUTED_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read(data: bytes, options: ReadOptions, expected: Collection[str]) -> TextTable:
    """The cells of the chosen sheet, or of the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _inspect_archive(data)
        sheet = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), options.sheet)
        values = sheet.to_python()
    except (CalamineError, *DAMAGED_ARCHIVE) as error:
        raise ValueError(f"The workbook is damaged, protected by a password or not Excel: {error}") from error
    if not values:
        raise ValueError(f"Sheet {sheet.name!r} is empty.")
    check_width(sheet.width)

    def rows_from(line: int) -> Any:
        for number, cells in enumerate(values, sheet.start[0] + 1):
            if number >= line:
                yield Row(number, [_cell_text(cell, options.decimal) for cell in cells])

    head = list(islice((row for row in rows_from(options.header or 1) if any(row.cells)), HEAD_ROWS))
    layout = find_layout(head, options.header, expected)
    return TextTable.of_rows(rows_from(layout.first_line), layout, None)


def _cell_text(cell: object, decimal: str | None) -> str:
    """Spell a cell so that a stored number reads back the same, whatever the text cells around it use."""
    text = text_of(cell)
    if not isinstance(cell, float):
        return clean(text)
    return (text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text).replace(".", decimal or ".")


def _choose_sheet(workbook: Any, wanted: str | int | None) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names = workbook.sheet_names
    if wanted is not None:
        if wanted in names:
            return workbook.get_sheet_by_name(wanted)
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
            return workbook.get_sheet_by_index(int(wanted) - 1)
        raise ValueError(
            f"The workbook has no sheet {wanted!r}. Give a number from 1, or one of {quoted(names, 20)}."
        )
    sheets = [
        workbook.get_sheet_by_name(about.name)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    sheets = [sheet for sheet in sheets if sheet.start is not None]
    if not sheets:
        raise ValueError("The workbook is empty: no visible sheet has any cells.")
    tables = [sheet for sheet in sheets if sheet.width >= 3 and sheet.height >= 2] or sheets
    if len(tables) > 1:
        raise ValueError(
            f"Several sheets hold a table: {quoted([sheet.name for sheet in tables], 20)}. "
            f"Choose one, as in {flag('sheet', tables[0].name)}."
        )
    if others := [sheet.name for sheet in sheets if sheet is not tables[0]]:
        notify(f"Read sheet {tables[0].name!r}. For another, use {flag('sheet', others[0])}.")
    return tables[0]


def _inspect_archive(data: bytes) -> None:
    """Check the limits before the reader allocates anything, and note the cells that it reads as blank."""
    errors = uncomputed = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), len(data))
        for member in archive.infolist():
            content = archive.read(member)  # fails if the member is larger than it claims
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                _check_extent(content)
                errors += len(_ERROR_CELL.findall(content))
                uncomputed += len(_UNCOMPUTED_FORMULA.findall(content))
    if errors:
        notify(f"The workbook has {errors:,} error cell(s) such as #DIV/0!, which count as missing.")
    if uncomputed:
        notify(
            f"The workbook has {uncomputed:,} formula(s) with no stored result, which count as missing. "
            "Open and save it in a spreadsheet program to compute them."
        )


def _check_extent(sheet_xml: bytes) -> None:
    """The reader fills the whole rectangle, so one cell in the far corner would exhaust memory."""
    letters, last_row = {b"A"}, 1
    for cell in _CELL_WITH_CONTENT.finditer(sheet_xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    last = max(letters, key=lambda name: (len(name), name))
    width = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(last)))
    if width * last_row > limits.MAX_SHEET_CELLS:
        raise ValueError(
            f"A sheet reaches column {last.decode()} and row {last_row:,}, past the limit of "
            f"{limits.MAX_SHEET_CELLS:,} cells. Delete any stray cells far from the table."
        )

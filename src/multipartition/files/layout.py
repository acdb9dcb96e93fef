"""Find the column names and the first row of data among a file's first rows."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import header_rows, provenance
from .non_answers import declines
from .notation import is_value
from .options import NO_HEADER, flag, notify
from .text import is_missing_mark, parse_number, quoted

ROW_NAMES = "row_name"  # given to a file's nameless first column
HEAD_ROWS = 100
_COLUMNS_JUDGED = 60


class Row(NamedTuple):
    line: int  # where it starts in the file or sheet, from 1
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    names: list[str] | None  # None if the file has no header
    first_line: int  # of the data
    width: int


def find_layout(head: list[Row], header: int | None, expected: Collection[str] = ()) -> Layout:
    """Lay out a table from its first rows that are not blank.

    `header` is the user's choice, if any; `expected` are the names that a fitted model looks for,
    which may map to the texts that stood under them.
    """
    if not head:
        raise ValueError("The file is empty.")
    if header == NO_HEADER:
        return _layout(None, head)
    if header is not None:
        rows = [row for row in head if row.line >= header]
        if not rows or rows[0].line != header:
            raise ValueError(
                f"Line {header} is blank or past the end, so it cannot be the header (--header)."
            )
        return _layout(rows[0], rows[1:])

    named = [k for k, row in enumerate(head) if len(set(row.cells) & set(expected)) > len(expected) / 2]
    platform = _platform_header(head, expected)
    start = platform if platform is not None else named[0] if named else _first_table_row(head)
    first, body = head[start], head[start + 1 :]
    if start:
        notify(
            f"Skipped the text above line {first.line}, starting {_shown(head[0])}. "
            f"If the column names are there, use {flag('header', head[0].line)}."
        )
    if body and _has_two_tiers(first, body[0], expected):
        notify(
            f"Lines {first.line} and {body[0].line} were read as one header, of questions and their options. "
            f"To read the second as data, use {flag('header', first.line)}."
        )
        return _layout(Row(first.line, header_rows.joined_tiers(first.cells, body[0].cells)), body[1:])
    if not named and platform is None and not _is_header(first, body):
        notify(
            f"Line {first.line} looks like data, so the file was read as having no header. "
            f"If it holds the column names, use {flag('header', first.line)}."
        )
        provenance.current().options["header"] = "none"
        return _layout(None, head[start:])
    return _layout(first, _below_extra_rows(first, body, expected if isinstance(expected, Mapping) else {}))


def _platform_header(head: list[Row], expected: Collection[str]) -> int | None:
    """Where the names are, if the first rows are a survey platform's. Its questions could pass for them."""
    if any(header_rows.is_import_row(row.cells) for row in head[1:3]):
        return 0
    return 0 if len(head) > 1 and _has_two_tiers(head[0], head[1], expected) else None


def _has_two_tiers(top: Row, under: Row, expected: Collection[str]) -> bool:
    """A model that knows the columns by the names in either row alone keeps finding them."""
    if not header_rows.is_two_tiered(top.cells, under.cells):
        return False
    readings = header_rows.joined_tiers(top.cells, under.cells), top.cells, under.cells
    joined, *single = (len(set(names).intersection(expected)) for names in readings)
    return joined >= max(single)


def _below_extra_rows(names: Row, body: list[Row], known: Mapping[str, str]) -> list[Row]:
    """Pass over a row of questions or units, which is kept for the report, and a row of import IDs."""
    if not body:
        return body
    imports = [k for k, row in enumerate(body[:2]) if header_rows.is_import_row(row.cells)]
    described = [row for k, row in enumerate(body[:2]) if k not in imports][:1]
    rest = body[imports[-1] + 1 :] if imports else body
    what = "import IDs"
    if imports == [1]:
        what = "questions, and the import IDs below it"
    elif rest and (kind := _extra_row_kind(names, rest, known)):
        what, rest = f"import IDs, and the {kind} below it" if imports else kind, rest[1:]
    elif imports:
        described = []
    else:
        return body
    notify(
        f"Skipped line {body[0].line}, which looks like {what}: {_shown(body[0])}. "
        f"To read it as data, use {flag('header', names.line)}."
    )
    for row in described:
        pairs = reversed(list(zip(names.cells, row.cells, strict=False)))  # of repeated names, the first wins
        provenance.current().questions = {name: text for name, text in pairs if text.strip("-")}
    return rest


def _extra_row_kind(names: Row, body: list[Row], known: Mapping[str, str]) -> str | None:
    cells = body[0].cells
    if len(body) > 2 and _is_units(body[0], body[1:]):
        return "questions" if max(len(cell.split()) for cell in cells) > 3 else "units"
    is_known = header_rows.repeats_questions(names.cells, cells, known)
    return (
        "questions" if is_known or header_rows.is_question_row(cells, [r.cells for r in body[1:]]) else None
    )


def _layout(header: Row | None, body: list[Row]) -> Layout:
    if not body:
        raise ValueError("The table is empty: the file has column names but no rows of data.")
    width = _usual_width(body)
    if header is None:
        return Layout(None, body[0].line, width)
    names = header.cells
    if len(names) == width - 1 and any(row.cells[-1] for row in body if len(row.cells) == width):
        firsts = [row.cells[0] for row in body]
        if all(len(row.cells) == width for row in body) and len(set(firsts)) == len(firsts):
            notify(f"Line {header.line} has one name too few, so the first column was read as row names.")
            names = ["", *names]  # as R writes them
    elif not any(names[width:]):
        names = names[:width]
    if len(names) < width and not any(any(row.cells[len(names) :]) for row in body):
        names = names + [""] * (width - len(names))
    return Layout(names, body[0].line, len(names))


def _usual_width(rows: list[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def _shown(row: Row) -> str:
    return quoted([cell for cell in row.cells if cell], 3)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _first_table_row(head: list[Row]) -> int:
    """Pass over titles, export details and a row of group names."""
    fullest = max(map(_filled, head))
    # The blank name of an index column does not make a header sparse.
    start = next(k for k, row in enumerate(head) if _filled(row) + (not row.cells[0]) > fullest / 2)
    for later in range(start + 1, min(start + 10, len(head) - 1)):
        names = set(head[later].cells) - {""}
        if len(names) <= len(set(head[start].cells) - {""}):
            continue
        body = head[later + 1 :]
        words, values = _above_values(head[later], body)
        # Below a likely header, a single word could as well be a slip in a row of data.
        convincing = len(words) > 1 or (words and not _above_values(head[start], body)[0])
        if convincing and not values and all(_filled(row) <= len(names) for row in head[start:later]):
            start = later
    return start


def _value_columns(body: list[Row]) -> dict[int, list[str]]:
    """The columns that mostly hold numbers, dates or truth values, with their cells."""
    width = _usual_width(body)
    rows = [row.cells for row in body if len(row.cells) == width][:30]
    columns = {}
    for position in range(min(width, _COLUMNS_JUDGED)):
        cells = [row[position] for row in rows if row[position] and not is_missing_mark(row[position])]
        if sum(map(is_value, cells)) > 0.7 * len(cells):
            columns[position] = cells
    return columns


def _above_values(row: Row, body: list[Row]) -> tuple[list[int], list[int]]:
    """Among the columns of values, those in which `row` has a word and those in which it has a value."""
    cells = {position: row.cells[position] for position in _value_columns(body) if position < len(row.cells)}
    values = [position for position, cell in cells.items() if is_value(cell)]
    words = [j for j, cell in cells.items() if cell and not is_missing_mark(cell) and j not in values]
    return words, values


def _is_header(row: Row, body: list[Row]) -> bool:
    if not body:
        return sum(map(is_value, row.cells)) == 0
    if len(row.cells) == _usual_width(body) - 1:
        return True
    words, values = _above_values(row, body)
    if values and _is_numbered(row, body, values):
        return True
    if words and len(values) > len(words):
        notify(
            f"Line {row.line} was read as the column names, though it is mostly numbers. "
            f"If it is data, use {flag('header', 'none')}."
        )
    if words or values:
        return bool(words)
    # All text: names do not come up again in their own columns, while labels do.
    recurring = sum(
        any(other.cells[position : position + 1] == [cell] for other in body)
        for position, cell in enumerate(row.cells[:_COLUMNS_JUDGED])
        if cell and not _names_a_tick_box(row, position, body)
    )
    return recurring <= min(_filled(row), _COLUMNS_JUDGED) / 2


def _names_a_tick_box(row: Row, position: int, body: list[Row]) -> bool:
    """Some exports mark a box with its own name."""
    below = {cell for other in body for cell in other.cells[position : position + 1]}
    return below == {"", row.cells[position]} and all(row.cells) and len(set(row.cells)) == len(row.cells)


def _is_numbered(row: Row, body: list[Row], positions: list[int]) -> bool:
    """Whether the numbers in `row` are names, such as years or 0, 1, 2: evenly spaced, unlike the data."""
    numbers = np.array([parse_number(row.cells[position]) for position in positions])
    steps = np.diff(numbers)
    if len(numbers) < 3 or not (steps[0] > 0 and np.allclose(steps, steps[0])):
        return False
    columns = _value_columns(body)
    cells = [cell for position in positions for cell in columns[position]]
    if len(numbers) >= 6 or not all(row.cells[j].isdigit() for j in positions):
        return len(numbers) >= 6
    lengths = {len(row.cells[position]) for position in positions}
    return sum(cell.isdigit() and len(cell) in lengths for cell in cells) < len(cells) / 2


def _is_units(row: Row, body: list[Row]) -> bool:
    if set("".join(row.cells)) == {"-"}:
        return True
    words, values = _above_values(row, body)
    if any(declines(row.cells[j]) or any(r.cells[j : j + 1] == [row.cells[j]] for r in body) for j in words):
        return False  # answers among the numbers
    others = [cell for j, cell in enumerate(row.cells[:_COLUMNS_JUDGED]) if cell and j not in words]
    is_no_slip = len(row.cells) > 1 or row.cells[0].startswith(("(", "["))
    return bool(words) and not values and is_no_slip and all(c[0] in "([-" for c in others)

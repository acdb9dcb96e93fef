"""The answers that a short form's workbook takes, and the formulas that find an answer's line of points.

Formulas name the cells that hold users' text, and never quote it. They compare with EXACT, because the
lookup functions take * and ? for wildcards.
"""

from typing import Any, NamedTuple

import numpy as np

from ..files.text import TRUTH, parse_number, text_of
from ..table import restore
from ..table.code_numbers import CODES, codes_beyond
from ..table.column import Column
from .form_items import Item

BLANK = 1  # the line of an empty cell; the item's own lines follow it
_EPOCH, _DAY = 25_569, 86_400  # 1970 as a spreadsheet's date, and the seconds in its unit of time
_NO_ANSWERS = ("NA", "N/A", "n/a", "NULL", ".", "-")


class Spelling(NamedTuple):
    key: Any  # as it is stored in a cell
    line: int


class Ranges(NamedTuple):
    """Where an item's tables lie, as references in formulas."""

    keys: str  # the spellings
    lines: str  # the line of each
    answers: str  # beside the points: the levels, choices or knots
    mark: str  # the cell with the unit, or with the separator of choices


def spellings_of(item: Item) -> list[Spelling]:
    """The labels, codes and marks for no answer that a cell may hold, each read as the column reads it."""
    column = item.column
    texts = [*column.missing, *_NO_ANSWERS]
    if column.bounds:
        texts += map(text_of, codes_beyond(np.array([*CODES, *range(-9, 10)]), *column.bounds))
    lines = dict.fromkeys(texts, BLANK)
    if column.choices:  # a rare choice is an answer, though it has no points
        lines |= dict.fromkeys(column.pooled, BLANK + 1)
    if column.levels:
        truths = [*TRUTH, "1", "0"] if column.content == "bool" or column.tick else []
        for text in filter(
            None, [*texts, *column.levels, *column.pooled, *column.codes, *item.spellings, *truths]
        ):
            if (level := column.find_level(text)) is not None:
                lines[text] = BLANK + 1 + level
    fold = str if _heeds_case(column) else str.lower
    found = {fold(" ".join(text.split())): line for text, line in lines.items()}
    return [Spelling(as_cell(text), line) for text, line in found.items()]


def as_cell(text: str) -> Any:
    """A number is stored as one, so that it reads as a pasted number does in any language."""
    number = parse_number(text)
    return number if abs(number) < 1e15 and text_of(number) == text else text


def line_labels(item: Item) -> list[Any]:
    """The answer that each of the item's own lines stands for."""
    column = item.column
    if not len(item.knots):
        return list(map(as_cell, column.levels) if column.levels else column.choices)
    return [_as_typed(column, knot) for knot in item.knots]


def mark_of(column: Column) -> str:
    return column.separator.strip(" ") if column.choices else column.unit.replace("{}", "").strip()


def valid_words(item: Item) -> str:
    """What the guide says of the answers that an item takes."""
    marks = item.column.missing
    return f"{_answer_words(item)}. No answer: {' or '.join(marks)}" if marks else _answer_words(item)


def _answer_words(item: Item) -> str:
    column, (low, high) = item.column, item.valid_range
    if column.tick:
        return f"{column.tick} if ticked, and otherwise empty"
    if column.choices:
        return f"Any of these, parted by {mark_of(column)!r}: {' | '.join(column.choices)}"
    if column.levels:
        coded = [f"{code} = {level}" for code, level in zip(column.codes, column.levels, strict=False)]
        if coded and column.codes != column.levels:
            return f"{'; '.join(coded)} (the number or the words)"
        return "; ".join([*column.levels[: -1 if column.pooled else None], *column.pooled[:20]])
    noun = {"date": "A date", "duration": "A time"}.get(column.content, "A number")
    noun = "A whole number" if _is_stepped(column) else noun
    unit = f", in {mark_of(column)}" if column.unit else ""
    return f"{noun} from {column.label(low)} to {column.label(high)}{unit}"


def reading_formula(item: Item, cell: str, ranges: Ranges) -> str:
    """The answer in `cell` as tidy text, or as a number if the item takes numbers and it is one."""
    column, text = item.column, f'TRIM({cell}&"")'
    if column.choices:
        spaced = f"LOWER({text})"
        for beside in (f'" "&{ranges.mark}', f'{ranges.mark}&" "'):
            spaced = f"SUBSTITUTE({spaced},{beside},{ranges.mark})"
        return f'IFERROR({spaced},"")'
    if column.levels:
        return f'IFERROR({text if _heeds_case(column) else f"LOWER({text})"},"")'
    bare = f'SUBSTITUTE({text},{ranges.mark},"")' if column.unit else text
    return f'IFERROR(IF({text}="","",IF(ISNUMBER({cell}),{cell},IFERROR(VALUE({bare}),LOWER({text})))),"")'


def line_formula(item: Item, answer: str, ranges: Ranges) -> str:
    """The line of the read `answer`, or 0 if it is not valid. A number may fall between two lines."""
    column, listed = item.column, f'SUMPRODUCT(MAX(EXACT({ranges.keys}&"",{answer}&"")*{ranges.lines}))'
    if column.choices:
        found = f"IF(SUMPRODUCT({ticks_formula(answer, ranges)})>0,{BLANK + 1},{listed})"
    elif column.levels:
        found = listed
    else:
        knots = ranges.answers
        inside = f"MEDIAN({answer},MIN({knots}),MAX({knots}))"
        below = f"MIN(MATCH({inside},{knots},1),{item.n_lines - 1})"
        low, high = f"INDEX({knots},{below})", f"INDEX({knots},{below}+1)"
        between = f"{BLANK}+{below}+({inside}-{low})/({high}-{low})"
        found = f"IF({listed}>0,{BLANK},IF(ISNUMBER({answer}),{between},0))"
    return f'IF({answer}="",{BLANK + bool(column.tick or column.blank_is_none)},{found})'


def oddness_formula(item: Item, answer: str, line: str) -> str:
    """True for an answer that is not valid, also where it counts as the end of its scale."""
    if not len(item.knots):
        return f"{line}=0"
    low, high = (_serial(item.column, end) for end in item.valid_range)
    tests = [f"{answer}<{low!r}", f"{answer}>{high!r}"]
    tests += [f"{answer}<>INT({answer})"] * _is_stepped(item.column)
    return f"IF({line}>{BLANK},OR({','.join(tests)}),{line}=0)"


def points_formula(item: Item, answer: str, line: str, points: str, ranges: Ranges) -> str:
    """What the answer gives one cluster. `points` run from the blank's line to one past the item's last."""
    if item.column.choices:
        own = f"INDEX({points},{BLANK + 1}):INDEX({points},{BLANK + item.n_lines})"
        ticked = f"SUMPRODUCT({ticks_formula(answer, ranges)}*{own})"
        return f"IF({line}>{BLANK},{ticked},INDEX({points},{BLANK}))"
    if item.column.levels:
        return f"INDEX({points},MAX({line},{BLANK}))"
    below, above = f"INDEX({points},MAX(INT({line}),{BLANK}))", f"INDEX({points},INT({line})+1)"
    return f"{below}*(1-MOD({line},1))+{above}*MOD({line},1)"


def ticks_formula(answer: str, ranges: Ranges) -> str:
    """For each choice, 1 if the answer lists it."""
    mark = ranges.mark
    choices = f'SUBSTITUTE(LOWER({ranges.answers}),{mark}&" ",{mark})'
    return f"(1*ISNUMBER(FIND({mark}&{choices}&{mark},{mark}&{answer}&{mark})))"


def _heeds_case(column: Column) -> bool:
    """As the model does, unless spellings were seen to vary or the cells are ticks or true and false."""
    return bool(column.levels) and not (column.loose or column.tick or column.content == "bool")


def _is_stepped(column: Column) -> bool:
    return column.kind == "ordinal" and column.whole and column.content == "number"


def _serial(column: Column, number: float) -> float:
    """An encoded number as a spreadsheet holds it."""
    return float({"date": number + _EPOCH, "duration": number / _DAY}.get(column.content, number))


def _as_typed(column: Column, number: float) -> Any:
    """A date or time is shown as one where a spreadsheet can hold it."""
    if column.content in ("date", "duration") and _serial(column, number) >= 61 * column.is_date:
        return restore.from_numbers(np.array([number]), column.content).iloc[0]
    return _serial(column, number)

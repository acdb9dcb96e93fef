"""The rows that survey platforms put between the column names and the answers."""

from collections.abc import Mapping
from itertools import pairwise

from .non_answers import declines
from .notation import is_value
from .text import is_missing_mark

_COLUMNS_JUDGED = 200
_SUBHEADINGS = {"Response", "Open-Ended Response"}
_FIRST_HEADINGS = {"respondent id", "respondentid", "respondent_id"}


def is_import_row(cells: list[str]) -> bool:
    """Qualtrics' third row."""
    imports = sum(cell.replace(" ", "").startswith(('{"ImportId"', "{'ImportId'")) for cell in cells)
    return imports > sum(map(bool, cells)) / 2


def repeats_questions(names: list[str], cells: list[str], known: Mapping[str, str]) -> bool:
    """Whether the row holds the texts that stood under these names in the file that a model was fitted on."""
    same = [known[name] == cell for name, cell in zip(names, cells, strict=False) if known.get(name)]
    return sum(same) > len(same) / 2


def is_question_row(cells: list[str], body: list[list[str]]) -> bool:
    """Whether the row has a text of its own above each column of numbers or of recurring answers."""
    above_values, above_labels, at_home = [], [], 0
    for position, cell in enumerate(cells[:_COLUMNS_JUDGED]):
        below = [row[position] for row in body if position < len(row) and not _is_empty(row[position])]
        if _is_empty(cell) or not below:
            continue
        if is_value(cell) or cell in below or declines(cell):
            at_home += 1
        elif sum(map(is_value, below[:30])) > 0.7 * len(below[:30]):
            above_values.append(cell)
        elif len(set(below)) <= len(below) / 2:
            above_labels.append(cell)
    texts = above_values + above_labels
    if len(set(texts)) < max(2, 0.6 * len(texts)) or at_home > len(texts) / 10:
        return False
    asking = sum(text.endswith(("?", "\uff1f")) for text in texts)
    wordy = sum(len(text.split()) >= 4 or text.endswith(("?", "\uff1f")) for text in texts)
    if len(above_values) >= 2:
        return len(texts) >= 3 or wordy > 0
    return wordy >= len(texts) / 2 and (asking > 0 or len(texts) >= 4)


def is_two_tiered(top: list[str], under: list[str]) -> bool:
    """SurveyMonkey's header: a question spans its columns, and the next row tells them apart."""
    if len(top) != len(under) or len(top) < 2 or not top[0]:
        return False
    if top[0].lower() in _FIRST_HEADINGS and not under[0] and not all(top):
        return True
    spanned = [cell for heading, cell in zip(top, under, strict=True) if not heading]
    if not all(spanned) or any(map(is_value, under)):
        return False
    if sum(cell in _SUBHEADINGS for cell in under) >= (1 if spanned or not under[0] else len(under) / 2):
        return True
    return not under[0] and any("?" in heading and not after for heading, after in pairwise(top))


def joined_tiers(top: list[str], under: list[str]) -> list[str]:
    names, question = [], ""
    for heading, cell in zip(top, under, strict=True):
        question = heading or question
        names.append(f"{question} - {cell}" if cell and cell not in _SUBHEADINGS else heading)
    return names


def _is_empty(cell: str) -> bool:
    return not cell or is_missing_mark(cell)

"""Which labels in a file's text column mean "missing"."""

import re
from collections.abc import Collection

from ..files.options import flag, notify
from ..files.text import DOUBTFUL_MARKS, ERROR_MARKS, is_missing_mark, quoted
from ..guesses.spellings import merge_spellings
from ..table.column import Column
from ..table.labels import Labels

_ALWAYS_MISSING = {"#n/a", "#na", "<na>", "\\n", *ERROR_MARKS}
_MOST_LABELS_COMPARED = 1000


def labels_of_text_column(name: str, labels: Labels, missing: Collection[str] | None) -> Labels:
    """Take out the marks for a missing cell, unless the user listed them, and say what was assumed."""
    if missing is None:
        marks = [text for text in labels.texts if is_missing_mark(text)]
        others = [text for text in labels.texts if text not in marks]
        kept = [
            mark for mark in marks if mark.lower() in DOUBTFUL_MARKS or _is_one_of_the_codes(mark, others)
        ]
        if doubtful := [mark for mark in marks if mark not in kept and mark.lower() not in _ALWAYS_MISSING]:
            notify(
                f"In text column {name!r}, {quoted(doubtful)} was read as missing. "
                f"To keep it as a category, use {flag('missing', '')}."
            )
        if kept:
            notify(
                f"In text column {name!r}, {quoted(kept)} was kept as a category. "
                f"If it means missing, use {flag('missing', kept[0])}."
            )
        if marks:
            labels = labels.without(set(marks).difference(kept).__contains__)
    if len(labels.texts) <= _MOST_LABELS_COMPARED and (kept_apart := merge_spellings(labels).kept_apart):
        notify(f"In column {name!r}, {quoted(kept_apart)} differ only in case, which may matter there.")
    return labels


def values_of_typed_column(name: str, labels: Labels) -> Labels:
    """Take out the marks for a missing cell, naming those that could have been an answer."""
    if doubtful := [text for text in labels.texts if text.lower() in DOUBTFUL_MARKS]:
        notify(
            f"In column {name!r}, {quoted(doubtful)} was read as missing. If it means 0, write 0; "
            f"to confirm it, use {flag('missing', doubtful[0])}."
        )
    return labels.without(is_missing_mark)


def known_labels(labels: Labels, column: Column) -> Labels:
    """Read labels for a fitted column, in which "NA" is missing only if it is not a level."""

    def restored(text: str) -> str:
        if column.find_level(text) is not None and not (column.tick and is_missing_mark(text)):
            return text
        if text.startswith("'") and column.find_level(text[1:]) is not None:
            return text[1:]  # `write_csv` guards text that looks like a formula in this way
        return "" if is_missing_mark(text) else text

    return Labels.merging([restored(text) for text in labels.texts], labels.codes)


def _is_one_of_the_codes(mark: str, others: list[str]) -> bool:
    """NA beside EU and APAC is a region, and Na beside K and Cl an element."""
    pattern = {"NA": r"[A-Z]{2,5}", "Na": r"[A-Z][a-z]?"}.get(mark)
    if pattern is None or not others or {"YES", "NO"} & set(others):
        return False
    return all(re.fullmatch(pattern, text) for text in others) and any(len(text) == 2 for text in others)

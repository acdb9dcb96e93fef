"""What a label can hold besides a name: a number, several choices, or a tick."""

import re
import unicodedata
from collections.abc import Sequence

from ..files.text import meaning
from .folding import folded

MAX_CHOICES = 52  # a cell's choices are the bits of one float64
SEPARATORS = (";", "|", "\n", "\uff1b", ",", "\uff0c", "\u3001")
_TICKS = {"x", "y", "yes", "checked", "selected", "ticked", "on", "ja", "oui", "si", "sí", "sim", "да", "是"}
_TICKS |= set("✓✔☑✅✗✘☒\u00d7√●○*")
_CROSSES = {"n", "no", "unchecked", "notselected", "off", "nein", "non", "☐"}
_NUMBER = r"(?P<number>[+-]?\d{1,4})(?:\.0)?"
_WORDS = r"(?P<words>[\"'(\[¡¿]?[^\W\d_].*?)"
_NUMBERED = [
    re.compile(form, re.S)
    for form in (
        rf"{_NUMBER}(?P<words>)",
        rf"[(\[]?{_NUMBER}(?:\s*[-\u2013\u2014=:.,)\]_\u3001]+\s*|\s+|(?=[^\x00-\x7f]|\()){_WORDS}",
        rf"{_WORDS}\s*[(\[]{_NUMBER}[)\]]",
        rf"{_WORDS}(?:\s*[=:\n]\s*|\s[-\u2013\u2014]\s){_NUMBER}",
    )
]
END_WITH_NUMBER = re.compile(rf"{_WORDS}\s*{_NUMBER}", re.S)


def carried_number(text: str) -> str | None:
    """The 4 of "4", "4 - Agree" and "Agree (4)"."""
    found = number_and_words(text)
    return None if found is None else str(found[0])


def number_and_words(text: str) -> tuple[int, str] | None:
    text = unicodedata.normalize("NFKC", text[:300]).replace("\N{MINUS SIGN}", "-")
    match = next(filter(None, (form.fullmatch(text) for form in _NUMBERED)), None)
    return None if match is None else (int(match["number"]), match["words"])


def split_choices(text: str, separator: str) -> list[str]:
    """A separator inside brackets belongs to the choice."""
    mark = separator.strip(" ")
    parts = re.split(rf"{re.escape(mark)}(?![^()]*\))", text) if ")" in text else text.split(mark)
    return [choice for part in parts if (choice := part.strip())]


def join_choices(bits: int, choices: Sequence[str], separator: str) -> str:
    return separator.join(choice for k, choice in enumerate(choices) if bits >> k & 1)


def tick_value(text: str, mark: str) -> int | None:
    """1 for a tick, 0 for a word that denies it, and None for anything else."""
    word = folded(text).rstrip("\ufe0f")
    if word == folded(mark) or word in _TICKS or meaning(text) in (1, meaning(mark)):
        return 1
    return 0 if word in _CROSSES or meaning(text) == 0 else None


def are_ticks(texts: list[str]) -> bool:
    """Whether the labels are all ways to tick a box, as "x" and "✓" are."""
    return all(folded(text).rstrip("\ufe0f") in _TICKS for text in texts)

"""What was assumed about the columns, in words."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from ..files.text import quoted
from ..table.column import Column
from ..table.schema import Schema


class Topic(NamedTuple):
    words: str  # with "{}" for the particulars
    undo: str
    warns: bool  # because cells are dropped, merged or left unusable


_SET_TYPE = "give the column a type in column_types (--type), or use guess=False (--no-guess)"
_AS_LABELS = "make the column 'categorical' in column_types (--type), or use guess=False (--no-guess)"
TOPICS = {
    "scale": Topic("a scale, {}", "For another order, list the levels in column_types (--levels)", False),
    "codes": Topic("{} read as missing, being far from the other values", f"To keep it, {_SET_TYPE}", True),
    "no answer": Topic("{} read as missing, being no answer", f"To keep it, {_AS_LABELS}", True),
    "tick box": Topic("a tick box, where blank means no", f"To leave it out, {_SET_TYPE}", False),
    "choices": Topic("several choices in a cell, {}", f"To keep cells whole, {_AS_LABELS}", False),
    "unit": Topic("numbers in {}", f"To keep the text, {_AS_LABELS}", False),
    "mixed units": Topic("mixed units ({}), so not read as numbers", "Convert them to one unit", True),
    "spellings": Topic("spellings such as {} read as one label", f"To keep them apart, {_AS_LABELS}", True),
    "case": Topic("{} kept apart, since case may matter", "If they are one label, spell them alike", True),
}


def guessed(column: Column, topic: str, particulars: str = "") -> Column:
    """`column` with one more guess on record, which its reason states too."""
    reason = "; ".join(filter(None, [column.reason, TOPICS[topic].words.format(particulars)]))
    return replace(column, reason=reason, guesses=(*column.guesses, (topic, particulars)))


def stated(columns: Iterable[Column], warnings_only: bool = False) -> list[dict[str, Any]]:
    """Each guess once, with its `columns` and a `text` that says how to undo it."""
    names = defaultdict(list)
    for column in columns:
        for guess in column.guesses:
            if guess[0] in TOPICS:
                names[guess].append(column.name)
    return [
        {
            "columns": found,
            "text": f"Column{'s' * (len(found) > 1)} {quoted(found, 10)}: "
            f"{TOPICS[topic].words.format(particulars)}. {TOPICS[topic].undo}.",
        }
        for (topic, particulars), found in names.items()
        if TOPICS[topic].warns or not warnings_only
    ]


def assumed(schema: Schema) -> list[dict[str, Any]]:
    """All that was assumed in reading and typing, each with its `columns` and its `text`."""
    return [*({"columns": [], "text": text} for text in schema.read_notices), *stated(schema.inputs)]

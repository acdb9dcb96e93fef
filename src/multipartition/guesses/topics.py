"""What was assumed about the columns, in words."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..files.text import quoted
from ..table.column import Column
from ..table.schema import Schema
from .kinds import GUESSES

TOPICS = {topic.name: topic for guess in GUESSES for topic in guess.topics}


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

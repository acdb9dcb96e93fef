"""What was assumed about the columns, in words."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..files.text import quoted
from ..table.column import Column
from ..table.schema import Schema
from .guess import Topic
from .kinds import GUESSES

TOPICS = {topic.name: topic for guess in GUESSES for topic in guess.topics}
_NAMES_IN_A_WARNING, _PARTICULARS_IN_A_WARNING = 5, 3


def assumed(schema: Schema) -> list[dict[str, Any]]:
    """All that was assumed in reading and typing, each with its `columns` and its `text`."""
    return [
        *({"columns": [], "text": text} for text in schema.read_notices),
        *(
            {"columns": names, "text": _line(topic, particulars, names, 10)}
            for topic, found in _by_topic(schema.inputs).items()
            for particulars, names in found.items()
        ),
    ]


def warnings_about(columns: Iterable[Column]) -> list[str]:
    """One line for each topic, with a count and a few names."""
    lines = []
    for topic, found in _by_topic(columns).items():
        if topic.warns:
            commonest = sorted(found, key=lambda particulars: -len(found[particulars]))
            names = list(dict.fromkeys(name for particulars in commonest for name in found[particulars]))
            shown = " or ".join(commonest[:_PARTICULARS_IN_A_WARNING])
            more = " and the like" * (len(found) > _PARTICULARS_IN_A_WARNING)
            lines.append(_line(topic, shown + more, names, _NAMES_IN_A_WARNING))
    return lines


def _by_topic(columns: Iterable[Column]) -> dict[Topic, dict[str, list[str]]]:
    """The columns' names, by topic and particulars."""
    found: dict[Topic, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        for name, particulars in column.guesses:
            if name in TOPICS:  # a later release may know more
                found[TOPICS[name]][particulars].append(column.name)
    return found


def _line(topic: Topic, particulars: str, names: list[str], most: int) -> str:
    columns = f"Column{'s' * (len(names) > 1)} {quoted(names, most)}"
    return f"{columns}: {topic.words.format(particulars)}. {topic.undo}."

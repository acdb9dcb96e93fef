"""The themes in a list, with arcs between those that are linked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .theme_entries import Entry

_ARCS_PER_THEME = 2  # each theme's strongest; all of them would be a thicket


class Arc(NamedTuple):
    top: int  # lines of the list
    bottom: int
    strength: float

    @property
    def span(self) -> int:
        return self.bottom - self.top


class Picture(NamedTuple):
    themes: list[Entry]
    arcs: list[Arc]


def neighbours_of(summary: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """Each theme's links, the strongest first. A model without links may still have related blocks."""
    pairs = [(*link["themes"], link["strength"]) for link in summary["links"]] or [
        (*(f"block_{index}" for index in each["blocks"]), each["strength"])
        for each in summary["related_blocks"]
    ]
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for first, second, strength in pairs:
        found[first][second] = found[second][first] = strength
    return found


def picture_of(themes: Sequence[Entry], neighbours: Mapping[str, Mapping[str, float]]) -> Picture:
    by_name = {theme["name"]: theme for theme in themes}
    drawn = {
        tuple(sorted((name, other))): neighbours[name][other]
        for name in by_name
        for other in [other for other in neighbours[name] if other in by_name][:_ARCS_PER_THEME]
    }
    lines = {name: line for line, name in enumerate(_chained(list(by_name), drawn))}
    arcs = [Arc(min(lines[a], lines[b]), max(lines[a], lines[b]), size) for (a, b), size in drawn.items()]
    return Picture([by_name[name] for name in lines], sorted(arcs, key=lambda arc: arc.strength))


def _chained(names: list[str], strengths: Mapping[tuple[str, ...], float]) -> list[str]:
    """Runs of themes are joined along the strongest links first, each turned to keep that arc short."""
    runs, rank = {name: [name] for name in names}, {name: place for place, name in enumerate(names)}
    for pair in sorted(strengths, key=lambda pair: -strengths[pair]):
        first, second = sorted(pair, key=rank.__getitem__)
        upper, lower = runs[first], runs[second]
        if upper is not lower:
            upper = upper[:: 1 if 2 * upper.index(first) >= len(upper) - 1 else -1]
            joined = upper + lower[:: 1 if 2 * lower.index(second) <= len(lower) - 1 else -1]
            runs |= dict.fromkeys(joined, joined)
    ordered: dict[str, None] = {}
    for name in names:
        if name not in ordered:
            run = runs[name]
            ordered |= dict.fromkeys(run[:: 1 if 2 * run.index(name) < len(run) else -1])
    return list(ordered)

"""One line for each cluster, such as "high income, low age, region mostly urban"."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..explain.findings import Findings, ranked_columns
from ..model.result import Fitted
from ..table.schema import Column
from .wording import short

Measures = Mapping[str, Any]
_TRAITS = 3
_CANDIDATES = 200  # columns considered
_FAINT = 0.15
_MAX_MISSING = 0.7


class Trait(NamedTuple):
    strength: float
    words: str


def describe_clusters(fitted: Fitted, findings: Findings, index: int) -> list[str]:
    block = fitted.blocks[index]
    ranked = ranked_columns(block, findings["blocks"][index]["columns"])[:_CANDIDATES]
    columns = [(fitted.schema.columns[p], measures) for p, measures in ranked if p not in fitted.duplicates]
    lines = [_line(columns, cluster) for cluster in range(block.n_clusters)]
    uses = Counter(lines)
    return [
        line + _told_apart(columns, cluster, [k for k, other in enumerate(lines) if other == line])
        if uses[line] > 1
        else line
        for cluster, line in enumerate(lines)
    ]


def _line(columns: list[tuple[Column, Measures]], cluster: int) -> str:
    traits = [_trait(column, measures, cluster) for column, measures in columns if _seen(measures, cluster)]
    if not traits:
        return "too few values to describe"
    traits.sort(key=lambda trait: -trait.strength)
    least = max(_FAINT, traits[0].strength / 3)
    words = [trait.words for trait in traits[:_TRAITS] if trait.strength >= least]
    return ", ".join(words) or "no single column stands out"


def _seen(measures: Measures, cluster: int) -> bool:
    return measures["typical"][cluster] is not None and measures["missing"][cluster] <= _MAX_MISSING


def _trait(column: Column, measures: Measures, cluster: int) -> Trait:
    name, contrast = short(column.name), measures["contrast"][cluster]
    known = 1 - measures["missing"][cluster] / 2
    if "share" in measures:
        share, level = measures["share"][cluster], short(column.label(measures["typical"][cluster]))
        how = "always" if share == 1 else "mostly" if share > 0.5 else "more often"
        return Trait(known * contrast, f"{name} {how} {level}")
    spread = measures["spread"][cluster] or 0.0
    # A cluster far to one side is also far from the middle, so spread speaks only when place does not.
    if abs(contrast) < 0.4 and abs(spread) > abs(contrast):
        return Trait(
            known * 0.7 * min(abs(spread), 1), f"{'widely spread' if spread > 0 else 'mid-range'} {name}"
        )
    low, high = ("early", "late") if column.is_date else ("low", "high")
    return Trait(known * abs(contrast), f"{high if contrast > 0 else low} {name}")


def _told_apart(columns: list[tuple[Column, Measures]], cluster: int, alike: list[int]) -> str:
    """The typical value of the column that differs most among clusters with the same description."""

    def difference(measures: Measures) -> tuple[int, float]:
        contrasts = [measures["contrast"][k] for k in alike]
        return len({measures["typical"][k] for k in alike}), max(contrasts) - min(contrasts)

    usable = [pair for pair in columns if all(_seen(pair[1], k) for k in alike)]
    if not usable:
        return ""
    column, measures = max(usable, key=lambda pair: difference(pair[1]))
    return f"; {short(column.name)} typically {short(column.label(measures['typical'][cluster]))}"

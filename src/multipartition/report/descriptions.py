"""One line for each cluster, such as "high income, region mostly urban; lower age than cluster 2"."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..explain.differences import Difference, Differences
from ..explain.findings import Findings, correlated_only, ranked_columns
from ..model.result import Fitted
from ..table.schema import Column, Schema
from .wording import listed, short

Measures = Mapping[str, Any]
_FEATURES = 3  # in one line
_TRAIT_COLUMNS = 5
_CANDIDATES = 60  # columns considered
_FAINT, _SLIGHT = 0.15, 0.33  # contrasts
_MAX_MISSING = 0.7
_NEARLY_ALL = 0.95


class Feature(NamedTuple):
    strength: float
    words: str


def telling_columns(fitted: Fitted, findings: Findings, index: int) -> dict[int, Measures]:
    """The columns that may describe a block's clusters, the most important first."""
    block, measured = fitted.blocks[index], findings["blocks"][index]["columns"]
    silent = correlated_only(block, measured) | fitted.duplicates.keys()
    return dict([pair for pair in ranked_columns(block, measured) if pair[0] not in silent][:_CANDIDATES])


def describe_clusters(fitted: Fitted, findings: Findings, index: int) -> list[str]:
    """What marks each cluster among all rows and then, if there are several others, against the nearest."""
    block, columns = fitted.blocks[index], fitted.schema.columns
    measured = telling_columns(fitted, findings, index)
    saw_every_row = findings["n_rows"] >= fitted.n_rows
    differences, lines = Differences(block, list(measured), block.n_clusters), []
    for cluster, other in enumerate(differences.nearest().tolist()):
        features = {
            position: _feature(columns[position], measures, cluster, saw_every_row)
            for position, measures in measured.items()
            if _seen(measures, cluster)
        }
        apart = _clearest(differences, measured, cluster, other) if block.n_clusters > 2 else None
        if apart is None:
            lines.append(_marks(list(features.values()), _FEATURES) or _nothing(bool(features)))
            continue
        del features[apart.position]
        pair = cluster, other
        against = _against(columns[apart.position], measured[apart.position], apart, pair, saw_every_row)
        lines.append("; ".join(filter(None, [_marks(list(features.values()), _FEATURES - 1), against])))
    return lines


def difference_words(column: Column, difference: Difference) -> str:
    """Such as "higher income" or "region more often urban"."""
    name, is_more = short(column.name), difference.size > 0
    if difference.kind == "level":
        return f"{name} more often {short(column.label(difference.level))}"
    if difference.kind == "spread":
        return f"{'more' if is_more else 'less'} varied {name}"
    return f"{_comparative(column, is_more)} {name}"


def trait_words(schema: Schema, loadings: Sequence[tuple[int, float]]) -> str:
    """What a high score means, such as "higher height and weight; lower pulse; sex male"."""
    ways: dict[str, list[str]] = {}
    labels = []
    for position, loading in loadings[:_TRAIT_COLUMNS]:
        column = schema.columns[position]
        if column.kind == "categorical":  # only one with two levels has a loading
            labels.append(f"{short(column.name)} {short(column.label(float(loading > 0)))}")
        else:
            ways.setdefault(_comparative(column, loading > 0), []).append(column.name)
    return "; ".join([*(f"{way} {listed(names)}" for way, names in ways.items()), *labels])


def _comparative(column: Column, is_more: bool) -> str:
    return (("earlier", "later") if column.is_date else ("lower", "higher"))[is_more]


def _clearest(
    differences: Differences, measured: Mapping[int, Measures], cluster: int, other: int
) -> Difference | None:
    """The largest difference between two clusters. A column counts for less where it is often empty."""

    def clarity(difference: Difference) -> float:
        missing = measured[difference.position]["missing"]
        return round(abs(difference.size) * (1 - max(missing[cluster], missing[other])), 2)

    found = differences.between(cluster, other)
    usable = [d for d in found if all(_seen(measured[d.position], k) for k in (cluster, other))]
    return max(usable, key=clarity, default=None)


def _against(
    column: Column, measures: Measures, difference: Difference, pair: tuple[int, int], saw_every_row: bool
) -> str:
    own, theirs = (measures["typical"][k] for k in pair)
    values = [short(column.label(value)) for value in (own, theirs)]
    if "share" in measures and own != theirs and min(measures["share"][k] for k in pair) > 0.5:
        here, there = (_how_often(measures, k, saw_every_row) for k in pair)
        return f"{short(column.name)} {here} {values[0]}, but {there} {values[1]} in cluster {pair[1]}"
    words = (
        f"{difference_words(column, difference)} than {'in ' * (difference.kind == 'level')}cluster {pair[1]}"
    )
    if difference.kind == "place" and (own - theirs) * difference.size > 0 and values[0] != values[1]:
        return f"{words} ({values[0]} against {values[1]})"
    return words


def _how_often(measures: Measures, cluster: int, saw_every_row: bool) -> str:
    share = measures["share"][cluster]
    if share == 1 and not measures["missing"][cluster] and saw_every_row:
        return "always"
    return "nearly always" if share >= _NEARLY_ALL else "mostly" if share > 0.5 else "more often"


def _marks(features: list[Feature], limit: int) -> str:
    strongest = sorted(features, key=lambda feature: -feature.strength)[:limit]
    return ", ".join(f.words for f in strongest if f.strength >= max(_FAINT, strongest[0].strength / 3))


def _nothing(has_values: bool) -> str:
    return "no single column stands out" if has_values else "too few values to describe"


def _seen(measures: Measures, cluster: int) -> bool:
    return measures["typical"][cluster] is not None and measures["missing"][cluster] <= _MAX_MISSING


def _feature(column: Column, measures: Measures, cluster: int, saw_every_row: bool) -> Feature:
    name, contrast = short(column.name), measures["contrast"][cluster]
    known = 1 - measures["missing"][cluster] / 2
    if "share" in measures:
        how, level = (
            _how_often(measures, cluster, saw_every_row),
            short(column.label(measures["typical"][cluster])),
        )
        return Feature(known * contrast, f"{name} {how} {level}")
    spread = measures["spread"][cluster] or 0.0
    # A cluster far to one side is also far from the middle, so spread speaks only when place does not.
    if abs(contrast) < 0.4 and abs(spread) > abs(contrast):
        return Feature(
            known * 0.7 * min(abs(spread), 1), f"{'widely spread' if spread > 0 else 'mid-range'} {name}"
        )
    low, high = ("early", "late") if column.is_date else ("low", "high")
    degree = "slightly " if abs(contrast) < _SLIGHT else ""
    return Feature(known * abs(contrast), f"{degree}{high if contrast > 0 else low} {name}")

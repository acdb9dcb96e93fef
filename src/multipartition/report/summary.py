"""The whole result in brief: plain JSON values that print as readable text."""

import copy
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .. import __version__
from ..explain.findings import Findings, correlated_only, ranked_columns
from ..explain.pairs import loose_columns
from ..explain.separation import separation
from ..explain.trends import leading_loadings
from ..model.reasons import derived_columns, guesses_of, repeated_columns
from ..model.result import BlockModel, Fitted
from .adjusting_words import adjusting_sections
from .cautions import MEANINGS, warnings_of
from .count_notes import count_note
from .descriptions import describe_clusters, trait_words
from .inference_tables import inference_sections
from .related_blocks import related_blocks, relation_words
from .wording import counted, listed, percent, short

_WIDTH = 100
_MAX_ITEMS = 20  # printed in any one list


class Summary(dict[str, Any]):
    """A dict of plain JSON values. Printed, it is the result in plain words."""

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, ("\n".join(section) for section in _sections(self))))


def summary_of(fitted: Fitted, findings: Findings) -> Summary:
    columns = fitted.schema.columns
    return Summary(
        n_rows=int(fitted.n_rows),
        n_columns=len(fitted.schema.inputs),
        blocks=[_of_block(fitted, findings, index) for index in range(len(fitted.blocks))],
        correlated_columns=[list(trend.columns) for trend in fitted.trends],
        unrelated_columns=[columns[position].name for position in loose_columns(fitted)],
        repeated_columns=repeated_columns(fitted),
        set_aside={column.name: column.reason for column in columns if column.kind == "ignore"},
        column_types={column.name: column.kind for column in fitted.schema.inputs},
        warnings=warnings_of(fitted, findings),
        score=round(float(fitted.chosen.score), 2),
        converged=bool(fitted.converged),
        settings=copy.deepcopy(findings["settings"]),
        version=__version__,
        guesses=guesses_of(fitted),
        questions={column.name: column.question for column in columns if column.question},
        weights=findings.get("weights"),
        trends=[_of_trend(trend, index) for index, trend in enumerate(fitted.trends)],
        related_blocks=related_blocks(findings),
        derived_columns=derived_columns(fitted),
        inference=copy.deepcopy(findings.get("inference")),
        adjusting=copy.deepcopy(findings.get("adjusting")),
        look_alikes=copy.deepcopy(findings.get("look_alikes", [])),
    )


def headline(summary: Mapping[str, Any]) -> str:
    table = f"{counted(summary['n_rows'], 'row')} and {counted(summary['n_columns'], 'column')}"
    trends = counted(len(summary["correlated_columns"]), "trend") if summary["correlated_columns"] else ""
    if not (count := len(summary["blocks"])):
        return f"No clusters were found in {table}{trends and f', only {trends}'}."
    return f"Found {counted(count, 'clustering')}{trends and f' and {trends}'} in {table}."


def separating_columns(block: Mapping[str, Any]) -> list[str]:
    """Those columns of a summary's block in which its clusters differ."""
    alike = set(block.get("correlated_only", ()))
    return [name for name in block["columns"] if name not in alike]


def _of_block(fitted: Fitted, findings: Findings, index: int) -> dict[str, Any]:
    block, found = fitted.blocks[index], findings["blocks"][index]
    ranked, alike = ranked_columns(block, found["columns"]), correlated_only(block, found["columns"])
    return {
        "block": index,
        "columns": [fitted.schema.columns[p].name for p, _ in ranked],
        "n_clusters": int(block.n_clusters),
        "max_clusters": block.max_clusters,
        "evidence": round(float(block.evidence), 2),
        "separation": separation(block, found),
        "certainty": found["certainty"][-1],
        "clusters": [
            {
                "cluster": cluster,
                "proportion": round(float(block.proportions[cluster]), 6),
                "n_rows": found["sizes"] and found["sizes"][cluster],
                "description": description,
            }
            for cluster, description in enumerate(describe_clusters(fitted, findings, index))
        ],
        "n_traits": block.n_traits,
        "correlated_only": [fitted.schema.columns[p].name for p, _ in ranked if p in alike],
        "traits": _traits_of(block),
        "count_note": count_note(fitted, index, findings["settings"]),
    }


def _of_trend(trend: BlockModel, index: int) -> dict[str, Any]:
    return {
        "trend": index,
        "columns": list(trend.columns),
        "n_traits": trend.n_traits,
        "traits": _traits_of(trend),
    }


def _traits_of(block: BlockModel) -> list[dict[str, Any]]:
    return [
        {
            "trait": index,
            "description": trait_words(block.schema, leading),
            "loadings": {block.schema.columns[position].name: loading for position, loading in leading},
        }
        for index, leading in enumerate(leading_loadings(block))
    ]


def _sections(summary: Summary) -> Iterator[Sequence[str]]:
    yield [headline(summary)]
    for block in summary["blocks"][:_MAX_ITEMS]:
        yield _block_lines(block)
    if len(summary["blocks"]) > _MAX_ITEMS:
        yield [f"... and {counted(len(summary['blocks']) - _MAX_ITEMS, 'more block')}."]
    for relation in summary.get("related_blocks", [])[:_MAX_ITEMS]:
        yield _titled(
            "How blocks {} and {} are related".format(*relation["blocks"]), relation_words(relation)
        )
    for index, names in enumerate(summary["correlated_columns"][:_MAX_ITEMS]):
        yield _trend_lines(index, names, summary["trends"][index]["traits"] if "trends" in summary else [])
    yield from adjusting_sections(summary)
    yield from inference_sections(summary)
    if summary["unrelated_columns"]:
        yield [_wrapped("In no block: ", listed(summary["unrelated_columns"]))]
    repeats = [f"{short(name)} repeats {short(twin)}" for name, twin in summary["repeated_columns"].items()]
    yield _titled("Repeated columns, which have no say", repeats)
    derived = summary.get("derived_columns", {})
    yield _titled(
        "Derived columns, which have no say",
        [f"{short(name)}: {short(about['reason'], 300)}" for name, about in derived.items()],
    )
    yield _titled(
        "Set aside", [f"{short(name)}: {short(why, 200)}" for name, why in summary["set_aside"].items()]
    )
    yield _titled("Guesses", [short(guess["text"], 600) for guess in summary.get("guesses", [])])
    if summary.get("weights"):
        yield [_wrapped("Weights: ", summary["weights"])]
    yield _titled("Warnings", summary["warnings"])
    yield ["Column types:", *_type_lines(summary["column_types"])]
    settings = [
        f"{name}={short(repr(value), 60)}" for name, value in summary["settings"].items() if value is not None
    ]
    yield [_wrapped("Settings: ", ", ".join(settings))]


def _block_lines(block: Mapping[str, Any]) -> list[str]:
    title = f"Block {block['block']}: {counted(block['n_clusters'], 'cluster')}, {block['separation']}"
    lines = [title, _wrapped("  Columns: ", listed(separating_columns(block)))]
    if block.get("correlated_only"):
        lines.append(
            _wrapped(
                "  Only correlated with those, and alike in each cluster: ", listed(block["correlated_only"])
            )
        )
    if block.get("n_traits"):
        lines.append(f"  Inside the clusters they vary together along {counted(block['n_traits'], 'trait')}.")
    clusters = block["clusters"][:_MAX_ITEMS]
    sizes = ["" if c["n_rows"] is None else f" {counted(c['n_rows'], 'row')} " for c in clusters]
    for cluster, size in zip(clusters, sizes, strict=True):
        number = str(cluster["cluster"]).rjust(len(str(len(clusters) - 1)))
        lead = f"  Cluster {number} {percent(cluster['proportion']):>4} {size.rjust(max(map(len, sizes)))} "
        lines.append(_wrapped(lead, cluster["description"], len(lead)))
    if block["n_clusters"] > _MAX_ITEMS:
        lines.append(f"  ... and {block['n_clusters'] - _MAX_ITEMS:,} more.")
    if block.get("count_note"):
        lines.append(_wrapped("  ", block["count_note"], 2))
    return [*lines, _wrapped("  ", MEANINGS[block["separation"]], 2)]


def _trend_lines(index: int, names: Sequence[str], traits: Sequence[Mapping[str, Any]]) -> list[str]:
    lines = [f"Trend {index}: correlated columns with no groups", _wrapped("  Columns: ", listed(names))]
    return lines + [_wrapped(f"  Trait {k}: ", trait["description"]) for k, trait in enumerate(traits)]


def _type_lines(types: Mapping[str, str]) -> Iterator[str]:
    for kind, count in Counter(types.values()).items():
        if kind != "ignore":
            names = [name for name, other in types.items() if other == kind]
            yield _wrapped(f"  {count:,} {kind}: ", listed(names, 8))


def _titled(title: str, items: Sequence[str]) -> list[str]:
    more = [f"  ... and {len(items) - _MAX_ITEMS:,} more."] if len(items) > _MAX_ITEMS else []
    return [f"{title}:", *(_wrapped("  - ", item) for item in items[:_MAX_ITEMS]), *more] if items else []


def _wrapped(lead: str, text: str, indent: int = 4) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * indent, break_on_hyphens=False
    )

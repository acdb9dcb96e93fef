"""The report: one HTML file that works offline. Also the short form of it for a notebook."""

from collections import Counter
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.threads import one_blas_thread
from ..explain.diagnostics import diagnostics_of
from ..explain.findings import CHARTED_COLUMNS, Findings, correlated_only, ranked_columns
from ..explain.projection import flat_map, points_of
from ..explain.scored_rows import ScoredRows
from ..explain.stability import Stability
from ..explain.trends import leading_loadings
from ..files.write import atomic_write
from ..model.result import Fitted
from . import colours, svg_charts, wording
from .adjusting_words import adjusting_words
from .cautions import MEANINGS, further_warnings
from .distributions import Levels, distribution_of
from .heat_map import heat_row
from .inference_tables import inference_tables
from .related_blocks import conditional_shares, relation_words
from .split_chart import split_bands
from .summary import Summary, headline, separating_columns, summary_of

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup

# These bound the file, however large the table or the model.
_LIMITS = {
    "blocks": 12,
    "clusters": 20,
    "columns": 30,
    "open_columns": 8,
    "abreast": 7,
    "brief": 4,
    "items": 50,
    "questions": 500,
}


def write_report(
    path: str | PathLike[str],
    fitted: Fitted,
    findings: Findings,
    rows: ScoredRows | None,
    stability: Stability | None,
) -> None:
    summary = summary_of(fitted, findings)
    _check_stability(stability, fitted)
    mapped = findings["dependence"]["columns"]
    page = _render(
        "report.html",
        summary,
        sections=[
            _section(fitted, findings, b, rows) for b in range(len(fitted.blocks))[: _LIMITS["blocks"]]
        ],
        trends=[_trend(fitted, findings, t) for t in range(len(fitted.trends))[: _LIMITS["blocks"]]],
        crossed=[conditional_shares(np.array(joint)).tolist() for joint in findings.get("joint_shares", [])],
        trend_links=_trend_links(fitted, findings),
        diagnostics=diagnostics_of(fitted, findings, summary["warnings"]),
        stability=stability,
        adjusting=adjusting_words(summary),
        inference_tables=inference_tables(summary),
        n_examined=findings["n_rows"],
        mapped=[(fitted.schema.columns[p].name, fitted.feature_blocks[p]) for p in mapped],
        grid=svg_charts.dependence_grid(findings["dependence"]["strengths"], len(mapped)),
        tried=fitted.tried[:6],
        type_counts=Counter(summary["column_types"].values()),
        columns=[column for column in fitted.schema.columns if column.kind != "ignore"],
    )
    with atomic_write(path) as temporary:
        temporary.write_bytes(page.encode("utf-8", "replace"))


def notebook_html(summary: Summary) -> str:
    return _render("notebook.html", summary)


def _check_stability(stability: Stability | None, fitted: Fitted) -> None:
    if stability is None:
        return
    if not isinstance(stability, Stability):
        raise TypeError(
            f"stability must be the result of model.stability(X); got {type(stability).__name__}."
        )
    if stability.clusters["proportion"].tolist() != [p for block in fitted.blocks for p in block.proportions]:
        raise ValueError("stability was measured on another fit; call model.stability(X) again.")


def _section(fitted: Fitted, findings: Findings, index: int, rows: ScoredRows | None) -> dict[str, Any]:
    block, found, columns = fitted.blocks[index], findings["blocks"][index], fitted.schema.columns
    ranked, count = ranked_columns(block, found["columns"]), min(block.n_clusters, _LIMITS["clusters"])
    charts = []
    alike = correlated_only(block, found["columns"])
    ranked = [pair for pair in ranked if pair[0] not in alike]
    for position, measures in ranked[:CHARTED_COLUMNS]:
        shape = distribution_of(block, position, found.get("levels", ()))
        shown = [value is not None for value in measures["typical"][:count]]
        if isinstance(shape, Levels):
            drawn = {"levels": list(zip(shape.names, shape.shares[:, :count].tolist(), strict=True))}
        else:
            drawn = svg_charts.ridge_chart(shape, shown)
        charts.append({"name": columns[position].name, "shown": shown, **drawn})
    return {
        "certainty": found["certainty"],
        "profile": [
            (columns[p].name, m["importance"], heat_row(columns[p], m))
            for p, m in ranked[: _LIMITS["columns"]]
        ],
        "charts": charts,
        "map": rows and _map(rows, index),
        "bands": split_bands(fitted, findings, index, _LIMITS["clusters"]),
        "best_count": block.best_count,
    }


def _map(rows: ScoredRows, index: int) -> dict[str, Any]:
    with one_blas_thread():
        points = points_of(rows, index)
        return svg_charts.row_map(flat_map(points), points.labels)


def _trend(fitted: Fitted, findings: Findings, index: int) -> list[dict[str, Any]]:
    """For each trait, its histogram, and its main columns with their loadings and values at either end."""
    columns, traits = fitted.schema.columns, []
    measured = findings["trends"][index]["traits"] if "trends" in findings else []
    for leading, found in zip(leading_loadings(fitted.trends[index]), measured, strict=False):
        lines = [
            (columns[p].name, loading, [columns[p].label(np.nan if end is None else end) for end in ends])
            for (p, loading), ends in zip(leading, found["ends"], strict=True)
        ]
        traits.append({"outline": svg_charts.stacked_bars([found["bars"]])[0], "lines": lines})
    return traits


def _trend_links(fitted: Fitted, findings: Findings) -> dict[int, list[tuple[str, str, float]]]:
    columns = fitted.schema.columns
    return {
        index: [(columns[a].name, columns[b].name, strength) for a, b, strength in worst]
        for index, trend in enumerate(findings.get("trends", [])[: _LIMITS["blocks"]])
        if (worst := trend["leftover"]["worst"])
    }


def _breakable(text: str) -> "Markup":
    from markupsafe import Markup

    return Markup("<wbr>").join(wording.words_in(text))  # which escapes each piece


def _render(template: str, summary: Summary, **context: Any) -> str:
    return _templates().get_template(template).render(summary=summary, headline=headline(summary), **context)


@cache
def _templates() -> "Environment":
    import jinja2

    from .template_cache import TemplateCache

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # each template is used once, so that would cost more than it saves
        bytecode_cache=TemplateCache(),
    )
    helpers = (wording.short, wording.listed, wording.counted, wording.percent, colours.cluster_colour)
    phrases = (further_warnings, relation_words, separating_columns)
    environment.filters |= {helper.__name__: helper for helper in helpers + phrases} | {
        "breakable": _breakable
    }
    environment.globals |= {"limits": _LIMITS, "meanings": MEANINGS, "colours": colours}
    return environment

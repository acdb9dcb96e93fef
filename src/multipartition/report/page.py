"""The report: one HTML file that works offline. Also the short form of it for a notebook."""

from collections import Counter
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..explain.diagnostics import diagnostics_of
from ..explain.findings import Findings, ranked_columns
from ..explain.scored_rows import ScoredRows
from ..explain.stability import Stability
from ..files.write import atomic_write
from ..model.result import Fitted
from . import colours, svg_charts, wording
from .cautions import MEANINGS
from .distributions import Levels, distribution_of
from .heat_map import heat_row
from .projection import project
from .summary import Summary, headline, summary_of

if TYPE_CHECKING:
    from jinja2 import Environment

# These bound the file, however large the table or the model.
_LIMITS = {
    "blocks": 12,
    "clusters": 20,
    "columns": 30,
    "open_columns": 8,
    "charts": 6,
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
        diagnostics=diagnostics_of(fitted, findings, summary["warnings"]),
        stability=stability,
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
    for position, measures in ranked[: _LIMITS["charts"]]:
        shape, shown = distribution_of(block, position), [v is not None for v in measures["typical"][:count]]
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
        "map": rows and svg_charts.row_map(project(rows, findings, index), rows.labels[index]),
    }


def _render(template: str, summary: Summary, **context: Any) -> str:
    return _templates().get_template(template).render(summary=summary, headline=headline(summary), **context)


@cache
def _templates() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = (wording.short, wording.listed, wording.counted, wording.percent, colours.cluster_colour)
    environment.filters |= {helper.__name__: helper for helper in helpers}
    environment.globals |= {"limits": _LIMITS, "meanings": MEANINGS, "colours": colours}
    return environment

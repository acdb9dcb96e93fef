"""Plots of how the columns were grouped, and of the models tried."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ..._checks import check_whole
from ...explain.findings import leading_columns
from ...explain.pairs import column_association
from ...mixture.candidate import Candidate
from .. import colours
from ..wording import short
from .canvas import LITERAL, Explained, axes_of, rows_of, set_title

_MAX_NAMED = 40


def dependence(model: Explained, *, X: Any = None, max_columns: int = 400, ax: Axes | None = None) -> Axes:
    """How strongly each pair of columns goes together, with the columns ordered by theme.

    Parameters
    ----------
    model : fitted MultiPartitionClustering
    X : table, optional
        By default, the rows fitted on; a loaded model needs it. At most 5,000 rows are used.
    max_columns : int, default=400
        The leading ones of the 30 strongest themes are kept. Past 40, themes are named in place of columns.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    rows = rows_of(model, X)
    groups = leading_columns(rows.fitted, model._findings(), check_whole("max_columns", max_columns, 2))
    positions = [position for group in groups.values() for position in group]
    strength = column_association(rows, positions).strength
    np.fill_diagonal(strength, np.nan)
    ax = axes_of(ax, 8, 7)
    image = ax.imshow(strength, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, shrink=0.6, label="Strength of the link")
    sizes = np.array([len(group) for group in groups.values()])
    starts = np.cumsum(sizes) - sizes - 0.5
    for name, start, size in zip(groups, starts, sizes, strict=True):
        if name != "no theme":
            colour = "#e76300" if name.startswith("block") else "#56616d"
            ax.add_patch(
                Rectangle((start, start), size, size, fill=False, color=colour, lw=1.5, clip_on=False)
            )
    if len(positions) <= _MAX_NAMED:
        places, names = np.arange(len(positions)), [rows.fitted.schema.columns[p].name for p in positions]
    else:
        places, names = starts + sizes / 2, [f"{name} ({len(group)})" for name, group in groups.items()]
    names = [short(name, 28) for name in names]
    ax.set_xticks(places, names, rotation=90, fontsize="small", **LITERAL)
    ax.set_yticks(places, names, fontsize="small", **LITERAL)
    ax.tick_params(length=0)
    ax.spines[:].set(color="#cbd2d9", zorder=0)
    set_title(ax, "Which columns go together" + ("; each frame is a theme" if rows.fitted.themes else ""))
    return ax


def scores(model: Explained, *, max_models: int = 15, ax: Axes | None = None) -> Axes:
    """How far each model that the search scored falls below the best.

    Parameters
    ----------
    model : fitted MultiPartitionClustering
    max_models : int, default=15
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    tried = model._model().tried[: check_whole("max_models", max_models, 1)]
    losses = [tried[0].score - candidate.score for candidate in tried]
    ax = axes_of(ax, 7, 1.4 + 0.3 * len(tried))
    bars = ax.barh(range(len(tried)), losses, color=colours.LOW, height=0.6)
    ax.bar_label(bars, ["best", *(f"{loss:,.1f}" for loss in losses[1:])], padding=4, fontsize="small")
    ax.set_yticks(range(len(tried)), [_shape(candidate) for candidate in tried], fontsize="small")
    ax.set_xscale("symlog", linthresh=10)
    ax.set(xlim=(0, 8 * max(*losses, 1)), ylim=(len(tried) - 0.4, -0.6), xlabel="Score below the best")
    ax.set_ylabel("Components (columns)")
    ax.spines[["top", "right"]].set_visible(False)
    set_title(ax, "Models tried")
    return ax


def _shape(candidate: Candidate) -> str:
    blocks = zip(candidate.n_components, candidate.block_sizes, strict=True)
    return short(", ".join(f"{count} ({size})" for count, size in blocks) or "no blocks", 48)

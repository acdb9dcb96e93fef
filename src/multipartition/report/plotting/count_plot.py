"""The criteria of `compare_counts` against the number of clusters."""

import pandas as pd
from matplotlib.axes import Axes

from ..colours import cluster_colour
from .canvas import axes_of, set_title

_MARKERS = {"bic": "o", "sabic": "s", "aic": "^", "icl": "D"}


def counts(comparison: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each criterion by the number of clusters, with its lowest point filled.

    Parameters
    ----------
    comparison : DataFrame
        The result of `compare_counts`. Drop a criterion's column to leave it out.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not isinstance(comparison, pd.DataFrame):
        raise TypeError(f"Pass the result of model.compare_counts(X); got {type(comparison).__name__}.")
    if comparison.empty or _MARKERS.keys().isdisjoint(comparison.columns):
        raise ValueError("The table has no criterion to plot. Pass the result of model.compare_counts(X).")
    ax = axes_of(ax, 6.5, 4)
    for k, (name, marker) in enumerate(_MARKERS.items()):
        if name in comparison:
            values, colour = comparison[name], cluster_colour(k)
            label = f"{name.upper()}: lowest at {values.idxmin()}"
            ax.plot(values.index, values, marker=marker, color=colour, markerfacecolor="white", label=label)
            ax.scatter(values.idxmin(), values.min(), s=80, marker=marker, color=colour, zorder=3)
    ax.set(xticks=comparison.index, xlabel="Clusters", ylabel="Criterion (lower is better)")
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    set_title(ax, "Numbers of clusters compared")
    return ax

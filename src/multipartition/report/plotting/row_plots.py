"""Plots of where the rows fall."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...explain.pairs import joint_shares
from ...explain.projection import flat_map, points_of
from .. import colours
from ..related_blocks import conditional_shares
from ..wording import percent, short
from .canvas import LITERAL, NARROW, Explained, axes_of, block_of, draw_cells, rows_of, set_title, tick_names

_MARKERS = "os^Dv<>ph"


def row_map(model: Explained, block: int = 0, *, X: Any = None, ax: Axes | None = None) -> Axes:
    """The rows along the two directions that best tell a block's clusters apart, marked by cluster.

    Each row is placed by directions fitted without it, so the map does not make gaps of its own.

    Parameters
    ----------
    model : fitted MultiPartitionClustering
    block : int, default=0
    X : table, optional
        By default, the rows fitted on; a loaded model needs it. At most 5,000 rows are drawn.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    names = block_of(model, block).names
    rows, ax = rows_of(model, X), axes_of(ax, 7.5 if names else 5.5, 4.5)
    placed = points_of(rows, block)
    points, labels = flat_map(placed), placed.labels
    size = float(np.clip(16_000 / len(points), 8, 24))
    for cluster in np.unique(labels).tolist():
        own, colour = points[labels == cluster], colours.cluster_colour(cluster)
        marker = _MARKERS[cluster % len(_MARKERS)]
        ax.scatter(
            own[:, 0],
            own[:, 1],
            s=size,
            color=colour,
            marker=marker,
            alpha=0.7,
            linewidths=0,
            label=f"{cluster} {short(names[cluster], 30)}" if names else f"cluster {cluster}",
        )
        ring = {"boxstyle": "circle,pad=0.25", "facecolor": "#ffffffdd", "edgecolor": colour, "linewidth": 2}
        x, y = np.median(own, axis=0)
        ax.text(x, y, str(cluster), ha="center", va="center", fontweight="bold", color=colours.INK, bbox=ring)
    if names:
        for text in ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_texts():
            text.set(**LITERAL)
    ax.set(xticks=[], yticks=[], xlabel="Directions that best tell the clusters apart")
    ax.spines[:].set_color("#cbd2d9")
    set_title(ax, f"Block {block}: map of the rows")
    return ax


def partitions(
    model: Explained, first: int = 0, second: int = 1, *, X: Any = None, ax: Axes | None = None
) -> Axes:
    """How each cluster of one block divides among the clusters of another.

    Parameters
    ----------
    model : fitted MultiPartitionClustering
    first, second : int, default=0 and 1
        The blocks down the side and along the bottom.
    X : table, optional
        By default, the rows fitted on; a loaded model needs it. At most 5,000 rows are counted.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    down, across = block_of(model, first), block_of(model, second)
    shares = conditional_shares(joint_shares(rows_of(model, X), first, second))
    ax = axes_of(ax, 3.5 + (0.9 if across.names else 0.5) * shares.shape[1], 1.6 + 0.38 * len(shares))
    draw_cells(
        ax,
        [[colours.tint(colours.LOW, share) for share in row] for row in shares],
        [[percent(share) for share in row] for row in shares],
        [*tick_names(down), "all rows"],
        tick_names(across, NARROW),
    )
    ax.set_ylabel(f"Cluster in block {first}")
    ax.set_xlabel(f"Cluster in block {second}\nLines look alike if the blocks are unrelated.")
    set_title(ax, f"Block {first} against block {second}")
    return ax

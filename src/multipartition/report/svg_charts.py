"""The geometry of the report's small pictures. They are SVG from a template, as Matplotlib is slow."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._types import Floats, Integers
from . import colours
from .distributions import Ridges
from .wording import percent

_MAP_WIDTH, _MAP_HEIGHT, _MAP_POINTS = 420, 300, 1_200
_LEFT, _RIGHT = 26, 292
_MIN_POINTS = 25  # of each cluster, so that a rare one still shows


def row_map(points: Floats, labels: Integers) -> dict[str, Any]:
    low, high = np.quantile(points, [0.001, 0.999], axis=0)
    shares = np.clip((points - low) / (high - low + 1e-300), 0, 1)
    pixels = np.rint(14 + shares * [_MAP_WIDTH - 28, _MAP_HEIGHT - 28]).astype(int)
    pixels[:, 1] = _MAP_HEIGHT - pixels[:, 1]
    clusters = []
    for cluster in np.unique(labels).tolist():
        own = pixels[labels == cluster]
        count = max(_MIN_POINTS, round(_MAP_POINTS * len(own) / len(labels)))
        shown = own[np.random.default_rng(0).permutation(len(own))[:count]]
        dots = "".join(f"M{x} {y}h0" for x, y in shown.tolist())
        clusters.append({"number": cluster, "dots": dots, "centre": np.median(own, axis=0).tolist()})
    return {"width": _MAP_WIDTH, "height": _MAP_HEIGHT, "clusters": clusters}


def ridge_chart(ridges: Ridges, shown: list[bool]) -> dict[str, Any]:
    """`shown` has an item for each cluster to draw: whether it has any value in this column."""
    pitch = 34 if len(shown) <= 4 else 22
    half = (ridges.places[1] - ridges.places[0]) / 2

    def across(place: Any) -> Any:
        return np.interp(place, ridges.places[[0, -1]] + [-half, half], [_LEFT, _RIGHT]).round(1)

    rows = []
    for cluster, has_values in enumerate(shown):
        base = pitch * (cluster + 1)
        tops = (base - (pitch - 3) * ridges.heights[cluster]).round(1)
        outline = " ".join(f"{x:g},{y:g}" for x, y in zip(across(ridges.places), tops, strict=True))
        stems = [
            (across(place), round(base - (pitch - 3) * share, 1), percent(share))
            for owner, place, share in ridges.atoms
            if owner == cluster and has_values
        ]
        outline = f"{_LEFT},{base} {outline} {_RIGHT},{base}" if has_values else ""
        rows.append({"base": base, "outline": outline, "stems": stems})
    ticks = [(across(place), text) for place, text in ridges.ticks]
    return {"rows": rows, "ticks": ticks, "left": _LEFT, "right": _RIGHT, "bent": ridges.bent}


def stacked_bars(series: list[list[float]]) -> list[str]:
    """The outline of each histogram on top of those before it, in a box of 100 by 100."""
    if not series:
        return []
    tops = np.cumsum(np.vstack([np.zeros(len(series[0])), series]), axis=0)
    levels = np.repeat(100 - 100 * tops / tops.max(), 2, axis=1).round(1)
    edges = np.repeat(np.linspace(0, 100, len(series[0]) + 1), 2)[1:-1].round(1).tolist()
    lines = [[f"{x:g},{y:g}" for x, y in zip(edges, row, strict=True)] for row in levels.tolist()]
    return [" ".join(top + base[::-1]) for base, top in pairwise(lines)]


def dependence_grid(strengths: list[float], size: int) -> list[list[tuple[float, str]]]:
    """Each cell's strength and colour, from the upper triangle."""
    grid = np.zeros((size, size))
    grid[np.triu_indices(size, 1)] = strengths
    return [[(value, colours.tint(colours.DEEP, value)) for value in row] for row in (grid + grid.T).tolist()]

"""How well a block's clusters are separated, and whether they are identifiable."""

from collections.abc import Mapping
from typing import Any

from ..model.result import BlockModel

_VALLEY = 0.3  # the depth from which a dip in density counts as a gap
_CERTAIN = 0.95
_MUCH_LEFTOVER = 0.2  # share of the pairs of columns


def valley_depths(block: BlockModel) -> list[float]:
    """One for each merge on the way from the block's clusters down to one."""
    return block.gaps[: block.n_clusters - 1].tolist()


def separation(block: BlockModel, found: Mapping[str, Any]) -> str:
    """One of the keys of `MEANINGS`."""
    gaps = [depth >= _VALLEY for depth in valley_depths(block)]
    certain = found["certainty"][-1] >= _CERTAIN
    if all(gaps):
        return "well separated" if certain else "overlapping"
    if any(gaps):
        return "partly separated"
    leftover = found["leftover"]
    if (
        block.traits
        or block.n_clusters < block.max_clusters
        or leftover["n_dependent"] > _MUCH_LEFTOVER * leftover["n_pairs"]
    ):
        return "not separated"
    return "distinct" if certain else "overlapping"


def is_identifiable(block: BlockModel) -> bool:
    """Kruskal's sufficient condition, on three groups of columns (Allman, Matias and Rhodes 2009)."""
    size, states = block.max_clusters, [1, 1, 1]
    levels = [
        density.cells.count for density, votes in zip(block.densities, block.votes, strict=True) if votes
    ]
    for count in sorted(levels, reverse=True):
        states = sorted([min(states[0] * count, size), *states[1:]])
    return sum(states) >= 2 * size + 2

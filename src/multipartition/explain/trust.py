"""How far each clustering can be trusted, as a verdict and in plain words."""

from collections.abc import Mapping
from typing import Any

from ..model.fitted import Block, Fitted
from .findings import Findings
from .wording import short

_VALLEY = 0.3  # the depth from which a dip in density counts as a gap
_CERTAIN = 0.95
_MUCH_LEFTOVER = 0.2  # share of the pairs of columns
_STRONG = 0.3
_MAX_WARNINGS = 3  # of one kind

MEANINGS = {
    "well separated": "These are clear groups: few rows lie between one cluster and the next.",
    "partly separated": "Gaps set some clusters apart, while others run into each other.",
    "distinct": "The clusters are easy to tell apart, though no clear gap lies between them.",
    "overlapping": "The clusters differ, but they overlap, so some rows could belong to more than one.",
    "not separated": (
        "No gap lies between the clusters, and the columns still go together inside them. "
        "Read them as cuts through a continuum, not as natural groups."
    ),
}


def valley_depths(block: Block) -> list[float]:
    """One for each merge on the way from the block's clusters down to one."""
    return block._gaps[: block.n_clusters - 1].tolist()


def separation(block: Block, found: Mapping[str, Any]) -> str:
    """One of the keys of `MEANINGS`."""
    gaps = [depth >= _VALLEY for depth in valley_depths(block)]
    certain = found["certainty"][-1] >= _CERTAIN
    if all(gaps):
        return "well separated" if certain else "overlapping"
    if any(gaps):
        return "partly separated"
    leftover = found["leftover"]
    if (
        block.n_clusters < block.max_clusters
        or leftover["n_dependent"] > _MUCH_LEFTOVER * leftover["n_pairs"]
    ):
        return "not separated"
    return "distinct" if certain else "overlapping"


def is_identifiable(block: Block) -> bool:
    """Kruskal's sufficient condition, on three groups of columns (Allman, Matias and Rhodes 2009)."""
    size, states = block.max_clusters, [1, 1, 1]
    levels = [
        density.cells.count for density, votes in zip(block._densities, block._votes, strict=True) if votes
    ]
    for count in sorted(levels, reverse=True):
        states = sorted([min(states[0] * count, size), *states[1:]])
    return sum(states) >= 2 * size + 2


def warnings_of(fitted: Fitted, findings: Findings) -> list[str]:
    names = [short(column.name) for column in fitted.schema.columns]
    warnings = list(fitted.notices)
    if not fitted.converged:
        warnings.append("The fit stopped before it settled; raise max_iter and fit again.")
    for index, (block, found) in enumerate(zip(fitted.blocks, findings["blocks"], strict=True)):
        verdict, worst = separation(block, found), found["leftover"]["worst"]
        if not is_identifiable(block):
            warnings.append(
                f"Block {index} may not be identifiable: it has too few columns, or too few values in them, "
                "to pin down its clusters. Quite different clusters could fit as well."
            )
        if verdict == "not separated":
            warnings.append(f"The clusters of block {index} may be cuts through a continuum.")
        elif verdict != "well separated" and worst and worst[0][2] >= _STRONG:
            warnings.append(
                f"Inside the clusters of block {index}, {names[worst[0][0]]} and {names[worst[0][1]]} "
                "still go together. That can split one group in two, "
                "and make rows look more certain than they are."
            )
    for first, second, strength in findings["linked_blocks"][:_MAX_WARNINGS]:
        if strength >= _STRONG:
            warnings.append(
                f"Blocks {first} and {second} are related (strength {strength:.2f} out of 1), "
                "so their clusterings partly tell the same story."
            )
    for first, second, strength in findings["loose_pairs"][:_MAX_WARNINGS]:
        if strength >= _STRONG:
            warnings.append(
                f"{names[first]} and {names[second]} go together (strength {strength:.2f} out of 1), "
                "but two columns are too few to form a block."
            )
    return warnings

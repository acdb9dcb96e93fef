"""How far each clustering can be trusted, in plain words."""

from ..explain.findings import Findings
from ..explain.separation import is_identifiable, separation
from ..model.result import Fitted
from .wording import short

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
        if block.trend_fits:
            warnings.append(
                f"One continuous trait with no clusters fits block {index} about as well. "
                "Its clusters may be steps along a scale."
            )
        if verdict == "not separated":
            warnings.append(f"The clusters of block {index} may be cuts through a continuum.")
        elif verdict != "well separated" and not block.traits and worst and worst[0][2] >= _STRONG:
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

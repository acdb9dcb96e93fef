"""Checks on a fit, as data frames."""

from dataclasses import dataclass, fields

import pandas as pd

from ..model.result import Fitted
from .findings import Findings
from .printing import titled_tables
from .separation import is_identifiable, separation, valley_depths

_BLOCKS = ["block", "separation", "valley_depth", "certainty", "entropy", "leftover_share", "identifiable"]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """Checks on a fit. A strength runs from 0 to 1, like the size of a correlation.

    Pairs are listed only when chance cannot explain them, the ten strongest at most.

    Attributes
    ----------
    blocks : DataFrame
        For each block: ``separation`` in words; ``valley_depth``, the shallowest dip in density between
        its clusters (0 to 1); ``certainty``, the mean probability of a row's cluster; ``entropy`` of those
        probabilities (0 to 1); ``leftover_share``, of the pairs of columns that still depend on each other
        beyond what clusters and traits explain; and whether the block is known to be ``identifiable``.
    leftover : DataFrame
        The worst of those pairs: ``block``, ``first``, ``second``, ``strength``.
    linked_blocks : DataFrame
        Blocks whose clusterings are related: ``first``, ``second``, ``strength``.
    loose_pairs : DataFrame
        Columns in no block that depend on each other: ``first``, ``second``, ``strength``.
    warnings : list of str
    """

    blocks: pd.DataFrame
    leftover: pd.DataFrame
    linked_blocks: pd.DataFrame
    loose_pairs: pd.DataFrame
    warnings: list[str]

    def __repr__(self) -> str:
        tables = titled_tables({field.name: getattr(self, field.name) for field in fields(self)[:-1]})
        return "\n".join([f"{tables}\n\nwarnings", *(self.warnings or ["(none)"])])


def diagnostics_of(fitted: Fitted, findings: Findings, warnings: list[str]) -> Diagnostics:
    names, pair = [column.name for column in fitted.schema.columns], ["first", "second", "strength"]
    blocks, leftover = [], []
    for index, (block, found) in enumerate(zip(fitted.blocks, findings["blocks"], strict=True)):
        inside = found["leftover"]
        blocks.append(
            (
                index,
                separation(block, found),
                round(min(valley_depths(block, found), default=0.0), 3),
                found["certainty"][-1],
                found["entropy"],
                round(inside["n_dependent"] / max(inside["n_pairs"], 1), 3),
                is_identifiable(block),
            )
        )
        leftover += [(index, names[a], names[b], strength) for a, b, strength in inside["worst"]]
    loose = [(names[a], names[b], strength) for a, b, strength in findings["loose_pairs"]]
    return Diagnostics(
        pd.DataFrame(blocks, columns=_BLOCKS).set_index("block"),
        pd.DataFrame(leftover, columns=["block", *pair]),
        pd.DataFrame(findings["linked_blocks"], columns=pair),
        pd.DataFrame(loose, columns=pair),
        warnings,
    )

"""One table that sets a block's clusters against other columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inference.block_rows import BlockRows
from ..table.column import Column
from .cluster_differences import Comparison, compare_levels, compare_means, holm_adjusted
from .describing_columns import Described
from .labelled_rows import LabelledRows


def descriptors_of(rows: BlockRows, columns: Sequence[Described]) -> pd.DataFrame:
    """The table of `describe_clusters`. A column with no value in the labelled rows is left out."""
    labelled, count = LabelledRows.of(rows), rows.block.n_clusters
    found = [each for described in columns if (each := _compared(described, labelled, rows))]
    found.sort(key=lambda each: -each[2].strength)
    adjusted = holm_adjusted(np.array([comparison.p for _, _, comparison, _ in found], float))
    table = pd.DataFrame(
        [
            [*values, comparison.strength, p]
            for (_, _, comparison, _), p in zip(found, adjusted, strict=True)
            for values in comparison.values
        ],
        index=pd.MultiIndex.from_tuples(
            [(name, level) for name, levels, _, _ in found for level in levels], names=["column", "level"]
        ),
        columns=[*range(count), "all", "strength", "p_adjusted"],
        dtype=float,
    )
    table.attrs = {
        "block": rows.index,
        "proportions": rows.block.proportions.tolist(),
        "columns": {name: about for name, _, _, about in found},
    }
    return table


def _compared(
    described: Described, labelled: LabelledRows, rows: BlockRows
) -> tuple[str, list[str], Comparison, dict[str, Any]] | None:
    """The column's name, its levels, its figures, and what a reader needs to know besides."""
    column, numbers = described.column, described.numbers[labelled.places]
    if not (seen := np.isfinite(numbers)).any():
        return None
    weights = labelled.weights._replace(values=labelled.weights.values[seen])
    labels, count = labelled.labels[seen], labelled.n_clusters
    if column.levels:
        present, codes = np.unique(numbers[seen], return_inverse=True)
        levels = [column.levels[int(level)] for level in present]
        comparison = compare_levels(codes, labels, weights, count)
    else:
        levels, comparison = ["mean"], compare_means(numbers[seen], labels, weights, count)
    about = {
        "question": _question_of(column, rows),
        "content": "levels" if column.levels else column.content,
        "deviation": None if column.levels else comparison.deviation,
        "n_rows": np.bincount(labels, weights.repeats, count).round().astype(int).tolist(),
    }
    return column.name, levels, comparison._replace(p=np.nan) if described.is_own else comparison, about


def _question_of(column: Column, rows: BlockRows) -> str:
    """A choice that the fit saw has the question of its list."""
    columns = rows.fitted.schema.columns
    return columns[column.source].question if column.source >= 0 and column in columns else column.question

"""Everything that is worked out from the rows, as plain JSON values that are saved with the model.

Columns are given by their position in the schema. The layout is part of the file format::

    n_rows        rows examined
    settings      the estimator's arguments that bear on the result
    weights       how sample_weight was read, as a sentence; null or absent without it
    blocks        for each block:
      sizes         rows labelled with each cluster; null for a Dask table
      certainty     mean probability of the assigned cluster: in each cluster, then in all rows
      entropy       of the probabilities, from 0 (crisp) to 1
      leftover      {n_pairs, n_dependent, worst: [[column, column, strength], ...]} inside the clusters
      columns       for each of the block's columns: importance, and lists with an item for each cluster
                    and then one for all rows: typical, contrast, missing, and either low, high and
                    spread (ordered values) or share and table_share (levels); null where there is no value
    linked_blocks   [[block, block, strength], ...]
    loose_pairs     [[column, column, strength], ...] among the columns in no block
    dependence      {columns, strengths}: the upper triangle, by rows, for a few leading columns
"""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.special import entr

from ..engine.threads import one_blas_thread
from ..model.result import BlockModel, Fitted
from . import pairs
from .measures import measure_column
from .recorded_settings import plain_settings
from .scored_rows import ScoredRows

Findings = dict[str, Any]
_MAPPED_COLUMNS = 24


def findings_of(rows: ScoredRows, labels: Any, parameters: Mapping[str, Any]) -> Findings:
    """`labels` are those of the whole table, which `rows` were drawn from."""
    with one_blas_thread():
        blocks = [_of_block(rows, index, labels) for index in range(len(rows.fitted.blocks))]
        findings: Findings = {
            "n_rows": len(rows.weights),
            "settings": plain_settings(parameters),
            "blocks": blocks,
            "linked_blocks": pairs.between_blocks(rows),
            "loose_pairs": pairs.among_loose_columns(rows),
        }
        shown = [
            p for group in leading_columns(rows.fitted, findings, _MAPPED_COLUMNS).values() for p in group
        ]
        strengths = pairs.column_association(rows, shown).strength[np.triu_indices(len(shown), 1)]
    return findings | {"dependence": {"columns": shown, "strengths": strengths.round(2).tolist()}}


def ranked_columns(
    block: BlockModel, measured: Sequence[Mapping[str, Any]]
) -> list[tuple[int, Mapping[str, Any]]]:
    """Each column's position and measures, the most important first."""
    return sorted(zip(block.positions, measured, strict=True), key=lambda pair: -pair[1]["importance"])


def leading_columns(fitted: Fitted, findings: Findings, limit: int) -> dict[str, list[int]]:
    """At most `limit` columns, shared fairly among the blocks, the trends and the rest."""
    groups = {
        f"block {index}": [position for position, _ in ranked_columns(block, found["columns"])]
        for index, (block, found) in enumerate(zip(fitted.blocks, findings["blocks"], strict=True))
    }
    groups["correlated"] = [position for trend in fitted.trends for position in trend.positions]
    paired = [position for pair in findings["loose_pairs"] for position in pair[:2]]
    groups["no block"] = list(dict.fromkeys([*paired, *fitted.marginals]))
    in_turns = [p for turn in zip_longest(*groups.values()) for p in turn if p is not None]
    chosen = set(in_turns[:limit])
    return {name: kept for name, group in groups.items() if (kept := [p for p in group if p in chosen])}


def _of_block(rows: ScoredRows, index: int, all_labels: Any) -> dict[str, Any]:
    block, labels, probabilities = rows.fitted.blocks[index], rows.labels[index], rows.probabilities[index]
    count, weights, schema = block.n_clusters, rows.weights, rows.fitted.schema
    columns = [
        measure_column(schema.columns[p], rows.numbers[p], labels, weights, count) for p in block.positions
    ]
    top = probabilities.max(axis=1)
    members = [*(labels == cluster for cluster in range(count)), np.ones(len(labels), bool)]
    in_memory = isinstance(all_labels, np.ndarray)
    return {
        "sizes": np.bincount(all_labels[:, index], minlength=count).tolist() if in_memory else None,
        "certainty": [
            round(float(np.average(top[m], weights=weights[m])), 3) if m.any() else None for m in members
        ],
        "entropy": round(
            float(np.average(entr(probabilities).sum(axis=1), weights=weights) / np.log(count)), 3
        )
        + 0.0,
        "leftover": pairs.inside_clusters(rows, index, [p for p, _ in ranked_columns(block, columns)]),
        "columns": columns,
    }

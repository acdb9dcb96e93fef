"""A block's clusters against its own columns, as a client's table shows them: means and shares."""

from dataclasses import replace
from typing import Any

from ..inference.block_rows import BlockRows
from ..report.descriptor_lines import descriptor_record
from .describing_columns import Described
from .descriptors import descriptors_of


def profile_record(rows: BlockRows) -> dict[str, Any]:
    """As a record of descriptors, with no tests. A worded scale gets the mean of its steps, from 1."""
    columns, scales = [], {}
    for position in rows.block.positions:
        column, numbers = rows.fitted.schema.columns[position], rows.numbers[position]
        if column.kind == "ordinal" and len(levels := column.levels) > 2:
            scales[column.name] = f"mean, from 1 ({levels[0]}) to {len(levels)} ({levels[-1]})"
            column, numbers = replace(column, levels=(), content="number"), numbers + 1
        columns.append(Described(column, numbers, is_own=True))
    record = descriptor_record(descriptors_of(rows, columns), rows.fitted)
    for entry in record["columns"]:
        if entry["column"] in scales:
            entry["levels"] = {scales[entry["column"]]: entry["levels"]["mean"]}
    return record

"""Columns that the labels of another decide, as a town decides its county."""

from dataclasses import replace
from typing import NamedTuple

from .._types import Floats
from .column import Column


class Nesting(NamedTuple):
    source: int
    target: int
    labels: Floats  # the source's values, rising
    values: Floats  # the target at each


def unpooled(column: Column) -> Column:
    """With a level for each label. The other levels keep their codes, and the pooled one its decoding."""
    return replace(column, levels=column.levels[:-1] + column.pooled, pooled=()) if column.pooled else column

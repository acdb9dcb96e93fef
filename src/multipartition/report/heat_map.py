"""The cells of a profile heat map, shared by the plot and the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..table.schema import Column
from . import colours
from .wording import percent, short


class HeatCell(NamedTuple):
    value: str
    detail: str  # the middle half of the values, or the share of rows with this level
    missing: str
    colour: str


def heat_row(column: Column, measures: Mapping[str, Any]) -> list[HeatCell]:
    """One cell for each cluster, then one for all rows."""
    return [_cell(column, measures, cluster) for cluster in range(len(measures["typical"]))]


def _cell(column: Column, measures: Mapping[str, Any], cluster: int) -> HeatCell:
    if measures["typical"][cluster] is None:
        return HeatCell("no values", "", "", "#ffffff")
    contrast, missing = measures["contrast"][cluster], measures["missing"][cluster]
    if "share" in measures:
        detail, colour = percent(measures["share"][cluster]), colours.tint(colours.LEVEL, contrast)
    else:
        low, high = (short(column.label(measures[key][cluster]), 24) for key in ("low", "high"))
        detail = "" if low == high else f"{low} to {high}"
        colour = colours.tint(colours.HIGH if contrast > 0 else colours.LOW, abs(contrast))
    note = f"{percent(missing)} missing" if missing >= 0.2 else ""
    return HeatCell(short(column.label(measures["typical"][cluster]), 32), detail, note, colour)

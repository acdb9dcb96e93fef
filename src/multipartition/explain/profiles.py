"""The columns' importance and the clusters' typical values, as data frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..model.result import Fitted
from ..table import restore
from ..table.schema import Column
from .findings import Findings, ranked_columns

_PROFILE = ["block", "cluster", "proportion", "description", "column", "typical", "low", "high", "share"]
_PROFILE += ["table_typical", "table_share", "contrast", "missing"]


def importances_of(fitted: Fitted, findings: Findings) -> pd.DataFrame:
    rows = [
        (fitted.schema.columns[position].name, index, measures["importance"])
        for index, (block, found) in enumerate(zip(fitted.blocks, findings["blocks"], strict=True))
        for position, measures in ranked_columns(block, found["columns"])
    ]
    frame = pd.DataFrame(rows, columns=["column", "block", "importance"])
    return frame.astype({"block": int, "importance": float}).set_index("column")


def profiles_of(fitted: Fitted, findings: Findings, descriptions: list[list[str]]) -> pd.DataFrame:
    rows = []
    for index, (block, found) in enumerate(zip(fitted.blocks, findings["blocks"], strict=True)):
        columns = [(fitted.schema.columns[p], m) for p, m in ranked_columns(block, found["columns"])]
        described = zip(block.proportions, descriptions[index], strict=True)
        for cluster, about in enumerate(described):
            rows += [(index, cluster, *about, c.name, *_profile(c, m, cluster)) for c, m in columns]
    frame = pd.DataFrame(rows, columns=_PROFILE, dtype=object)
    numeric = dict.fromkeys(["proportion", "share", "table_share", "contrast", "missing"], float)
    frame = frame.astype(numeric | {"block": int, "cluster": int}).infer_objects()
    frame = frame.set_index(["block", "cluster", "column"])
    frame = frame[[*frame.columns[2:], *frame.columns[:2]]]
    if any(block.names for block in fitted.blocks):
        frame["name"] = [
            fitted.blocks[b].names[k] if fitted.blocks[b].names else None for b, k, _ in frame.index
        ]
    return frame


def _profile(column: Column, measures: Mapping[str, Any], cluster: int) -> tuple[Any, ...]:
    own = {key: measures[key][cluster] for key in measures if key != "importance"}
    return (
        *(_value(column, own.get(key)) for key in ("typical", "low", "high")),
        own.get("share"),
        _value(column, measures["typical"][-1]),
        own.get("table_share"),
        own["contrast"],
        own["missing"],
    )


def _value(column: Column, number: float | None) -> Any:
    if number is None:
        return np.nan
    if column.levels:
        return column.label(number)
    if column.content == "number":
        return number
    return restore.from_numbers(np.array([number]), column.content).iloc[0]

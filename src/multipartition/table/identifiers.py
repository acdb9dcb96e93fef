"""Tell a column that identifies rows from one that measures them."""

import re

import numpy as np
import pandas as pd

from .._types import Floats
from ..files.layout import ROW_NAMES

ROW_POSITION = "<position>"  # names the index of rows taken from a table: their places in it, from 0
_MIN_RUN = 10  # fewer consecutive numbers arise by chance
_ID_WORDS = {"id", "uid", "uuid", "guid", "identifier"}
_ID_NAME = re.compile(
    r"|unnamed 0|index|idx|key|rownames|(row|serial|no|nr)( ?(names?|number|num|no))?|.+ (no|nr|key)"
    r"|(row|user|customer|client|patient|subject|sample|case|record|order|item|account|person|student)"
    r" ?(id|number|num|code)"
)


def named_like_id(name: str) -> bool:
    """True for "ID", "PassengerId" and "case_no"; false for "lipid" and "body_mass_index"."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return bool(_ID_WORDS.intersection(words[:1] + words[-1:]) or _ID_NAME.fullmatch(" ".join(words)))


def numeric_id_reason(series: pd.Series, whole_numbers: Floats) -> str | None:
    """Why these whole numbers, the cells of `series` that are not missing, are row IDs; or None."""
    if series.name in (ROW_NAMES, "Unnamed: 0"):
        return "row ID: a saved index"
    count = len(whole_numbers)
    positions = series.index.to_numpy() if series.index.name == ROW_POSITION else np.arange(len(series))
    steps = np.diff(positions)
    if count == len(series) >= _MIN_RUN and steps.all() and (np.diff(whole_numbers) == steps).all():
        return "row ID: a running index"
    # Counted in the original type, since float64 merges long IDs.
    if count >= 0.9 * len(series) and named_like_id(str(series.name)) and series.nunique() == count:
        return "row ID: named like one, and no value repeats"
    return None

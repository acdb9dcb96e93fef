"""An ordinal column with the levels that the user lists."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..files.non_answers import is_off_scale
from ..files.text import is_missing_mark, parse_number, quoted, text_of
from ..table.code_numbers import CODES
from ..table.column import Column
from ..table.labels import Labels
from ..table.numeric import content_of
from .kinds.declined import without_labels
from .plain_columns import CHOSEN, check_ordinal_size, labelled_column


def stated_column(series: pd.Series, levels: tuple[str, ...], guess: bool) -> Column:
    name, labels = str(series.name), Labels.of(series)
    check_ordinal_size(name, len(levels))
    listed = Column(name, "ordinal", levels=levels, loose=True)
    found = {text: listed.find_level(text) for text in labels.texts}
    unlisted = [text for text, position in found.items() if position is None]
    if unknown := [t for t in unlisted if not (is_missing_mark(t) or (guess and _is_no_step(t)))]:
        raise ValueError(
            f"Column {name!r} has {quoted(sorted(unknown))}, which its levels do not list: "
            f"{quoted(list(levels), 10)}. Add it to column_types (--levels), or empty those cells."
        )
    # Levels are spelled as the table spells them, so that filled cells match their neighbours.
    by_use = sorted(zip(labels.counts().tolist(), labels.texts, strict=True))
    spelled = {found[text]: text for _, text in by_use if found[text] is not None}
    if len(spelled) < 2:
        return labelled_column(series, labels.without(unlisted.__contains__), "text", "ordinal")
    levels = tuple(spelled.get(k, level) for k, level in enumerate(levels))
    content = content_of(series)
    if content == "number" and np.isnan([parse_number(level) for level in levels]).any():
        raise ValueError(
            f"Column {name!r} holds numbers, but not all its levels are: {quoted(list(levels))}."
        )
    column = replace(listed, reason=CHOSEN, levels=levels, content=content, dtype=str(series.dtype))
    if isinstance(series.dtype, pd.CategoricalDtype):
        categories = tuple(dict.fromkeys([*map(text_of, series.cat.categories), *levels]))
        column = replace(column, categories=categories, ordered=bool(series.cat.ordered))
    return without_labels(column, unlisted, labels)


def _is_no_step(text: str) -> bool:
    return is_off_scale(text) or parse_number(text) in CODES

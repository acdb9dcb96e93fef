"""Data frames as text, for the results that hold several."""

from collections.abc import Mapping

import pandas as pd


def titled_tables(tables: Mapping[str, pd.DataFrame]) -> str:
    texts = {
        title: table.round(3).to_string(max_rows=40, max_colwidth=40) if len(table) else "(none)"
        for title, table in tables.items()
    }
    return "\n\n".join(f"{title}\n{text}" for title, text in texts.items())

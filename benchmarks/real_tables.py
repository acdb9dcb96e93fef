"""The public tables, none of which ships with this project."""

from collections.abc import Iterator
from pathlib import Path

import cases
import numpy as np
import pandas as pd


def labelled(folder: Path) -> Iterator[tuple[str, cases.Case]]:
    """Each NAME.csv.gz of `folder` that has `label_*` columns."""
    for path in sorted(folder.glob("*.csv.gz")):
        name = path.name.removesuffix(".csv.gz")
        if (case := cases.public(name, folder)).labels.shape[1]:
            yield name, case


def corpus(folder: Path, quick: bool = False) -> list[tuple[str, cases.Case]]:
    """The same without the rows that lack a label. With `quick`, only a few small tables."""
    tables = [(name, _where_labelled(case)) for name, case in labelled(folder)]
    return [each for each in tables if each[1].table.size < 3_000][:8] if quick else tables


def _where_labelled(case: cases.Case) -> cases.Case:
    rows = ~pd.isna(case.labels).any(axis=1)
    labels = np.column_stack([pd.factorize(z)[0] for z in case.labels[rows].T])
    return cases.Case(case.table[rows].reset_index(drop=True), labels)


def leading_ari(truth: np.ndarray, partitions: list[list[int]]) -> float:
    """Only one partition more than there are labelled ones is looked at, so that many guesses do not pay."""
    return cases.row_ari(truth, partitions[: truth.shape[1] + 1])


def as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Labels as dummies, every column standardised, and missing cells at the mean."""
    numbers = pd.get_dummies(table, dtype=float)
    return ((numbers - numbers.mean()) / numbers.std()).fillna(0)

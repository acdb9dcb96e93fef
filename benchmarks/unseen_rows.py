"""Imputation error and log-density on rows that a fit has not seen, for real tables."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from outcomes import timed_fit
from reporting import print_table
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

# Those of a folder that are numeric, and narrow enough for IterativeImputer.
TABLES = (
    "banknote", "body", "breast_cancer", "crabs", "diabetes", "ecoli", "faithful", "iris", "landsat", "oils",
    "vehicle", "vinho", "wine", "wine27",
)  # fmt: skip
_HELD_OUT, _HIDDEN = 0.25, 0.1


def report(folder: Path, seed: int) -> None:
    rows = list(_rows(folder, seed))
    print_table(
        "Mean absolute error over that of the column's median, and mean log-density of a row.",
        ["table", "error", "error without traits", "IterativeImputer", "log-density", "without traits"],
        [*rows, ["mean", *np.mean([row[1:] for row in rows], axis=0)]],
    )


def _rows(folder: Path, seed: int) -> Iterator[list]:
    for name in TABLES:
        rng, table = np.random.default_rng(seed), cases.public(name, folder).table.astype(float)
        is_new = rng.random(len(table)) < _HELD_OUT
        known, new = table[~is_new], table[is_new]
        gapped = new.mask(rng.random(new.shape) < _HIDDEN)
        models = [timed_fit(known, **settings)[0] for settings in ({}, {"local_dependence": False})]
        fills = [*(model.impute(gapped) for model in models), _iterative(known, gapped)]
        *errors, plain = (
            ((fill - new).abs() / known.std()).sum().sum() for fill in (*fills, gapped.fillna(known.median()))
        )
        yield [name, *(error / plain for error in errors), *(model.score(new) for model in models)]


def _iterative(known: pd.DataFrame, gapped: pd.DataFrame) -> pd.DataFrame:
    centres, scales = known.mean(), known.std().replace(0, 1)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        imputer = IterativeImputer(random_state=0).set_output(transform="pandas")
        return (
            imputer.fit((known - centres) / scales).transform((gapped - centres) / scales) * scales + centres
        )

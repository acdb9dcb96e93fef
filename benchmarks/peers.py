"""Other libraries, each given a table in the form that suits it."""

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from real_tables import as_numbers
from threadpoolctl import threadpool_limits

LACE_CHAINS, LACE_ITERATIONS = 4, 500
_LACE_TURN = 20
_FEW_VALUES = 5  # a numeric column with no more is a coded category
_STARTS, _PATIENCE = 3, 3


class Found(NamedTuple):
    partitions: list[list[int]]
    stopped: bool  # by the time limit; the best model so far is returned
    seconds: float | None = None  # where the peer times itself, without its start


def k_means(table: pd.DataFrame, seconds: float) -> Found:
    """What most analysts do: 2 to 10 clusters, and the best silhouette. It takes no time limit."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score

    values = as_numbers(table).to_numpy()
    fits = [KMeans(k, n_init=10, random_state=0).fit_predict(values) for k in range(2, 11)]
    best = max(fits, key=lambda labels: silhouette_score(values, labels, sample_size=5_000, random_state=0))
    return Found([best.tolist()], False)


def mclust(table: pd.DataFrame, seconds: float) -> Found:
    """R's Mclust with its defaults, on the numeric columns if any. At the limit it has no result."""
    numeric = table.select_dtypes("number")
    numbers = as_numbers(numeric if numeric.shape[1] > 1 else table)
    with tempfile.TemporaryDirectory() as folder:
        numbers.loc[:, numbers.std() > 0].to_csv(path := f"{folder}/table.csv", index=False)
        command = ["Rscript", str(Path(__file__).with_name("mclust_labels.R")), path]
        try:
            done = subprocess.run(command, capture_output=True, timeout=seconds, check=True)
        except subprocess.TimeoutExpired:
            return Found([], True)
    own_seconds, *labels = done.stdout.split()
    return Found([list(map(int, labels))], False, float(own_seconds))


def lace(table: pd.DataFrame, seconds: float, iterations: int = LACE_ITERATIONS) -> Found:
    """The views of the chain with the best last score. Lace runs its chains on every core."""
    from lace import Engine

    deadline = time.perf_counter() + seconds
    numbers, codes = _typed(table)
    text = codes.map(lambda code: None if np.isnan(code) else f"level {code:.0f}")
    frame = pd.concat([numbers, text], axis=1).set_axis([str(i) for i in range(len(table))])
    engine = Engine.from_df(frame.rename_axis("ID"), n_states=LACE_CHAINS, rng_seed=0)
    # Lace's own timeout can end before some chains have started, so all advance in short turns.
    turn, done = iterations if seconds == np.inf else _LACE_TURN, 0
    while done < iterations and (done == 0 or time.perf_counter() < deadline):
        engine.update(min(turn, iterations - done), quiet=True)
        done += turn
    best = int(np.argmax(engine.diagnostics().row(-1)))
    return Found(engine.row_assignments(best), done < iterations)


def stepmix(table: pd.DataFrame, seconds: float) -> Found:
    """Diagonal Gaussians and multinomials, with the number of classes chosen by BIC."""
    from stepmix import StepMix

    numbers, codes = _typed(table)
    parts = {"continuous": numbers, "categorical": codes}
    measurement = {
        kind: {"model": kind + "_nan" * bool(part.isna().any(axis=None)), "n_columns": part.shape[1]}
        for kind, part in parts.items()
        if part.shape[1]
    }

    def model(size: int) -> Any:
        return StepMix(
            size, measurement=measurement, n_init=_STARTS, abs_tol=1e-5, random_state=0, progress_bar=0
        )

    return _by_bic(model, np.hstack([numbers, codes]), seconds)


def _by_bic(family: Callable[[int], Any], values: np.ndarray, seconds: float) -> Found:
    """Add components until several in a row have not helped, or time runs out."""
    deadline, bics = time.perf_counter() + seconds, []
    models: list[Any] = []
    # On tables this small, more threads only slow it down.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        while True:
            models.append(family(len(models) + 1).fit(values))
            bics.append(models[-1].bic(values))
            best = int(np.nanargmin(bics))
            finished = len(models) - best > _PATIENCE
            if finished or time.perf_counter() > deadline:
                return Found([models[best].predict(values).tolist()], not finished)


def _typed(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The standardised numeric columns and the coded categorical ones. Constant columns are dropped."""
    table = table.loc[:, table.nunique() > 1]
    numeric = table.dtypes.map(pd.api.types.is_numeric_dtype) & (table.nunique() > _FEW_VALUES)
    codes = pd.DataFrame(
        {name: pd.factorize(table[name])[0] for name in table.columns[~numeric]}, table.index
    )
    return _standardised(table.loc[:, numeric]), codes.astype(float).where(codes >= 0)


def _standardised(numbers: pd.DataFrame) -> pd.DataFrame:
    numbers = numbers.loc[:, numbers.std() > 0]
    return (numbers - numbers.mean()) / numbers.std()

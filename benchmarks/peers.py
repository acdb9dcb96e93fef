"""Other libraries, each given a table in the form that suits it."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

LACE_CHAINS, LACE_ITERATIONS = 4, 500
_LACE_TURN = 20
_FEW_VALUES = 5  # a numeric column with no more is a coded category
_STARTS, _PATIENCE = 3, 3


class Found(NamedTuple):
    partitions: list[list[int]]
    stopped: bool  # by the time limit; the best model so far is returned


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

    return _by_bic([model], np.hstack([numbers, codes]), seconds)


def gaussian_mixture(table: pd.DataFrame, seconds: float) -> Found:
    """The covariance type and the number of components chosen by BIC; missing cells at the mean."""
    from sklearn.mixture import GaussianMixture

    def family(covariance: str) -> Callable[[int], Any]:
        return lambda size: GaussianMixture(size, covariance_type=covariance, n_init=_STARTS, random_state=0)

    # Given categories too, BIC rewards components that collapse onto one level each, and finds dozens.
    numbers, codes = _typed(table)
    values = (numbers if numbers.shape[1] else _standardised(codes)).fillna(0).to_numpy()
    return _by_bic([family(kind) for kind in ("spherical", "diag", "tied", "full")], values, seconds)


def _by_bic(families: Sequence[Callable[[int], Any]], values: np.ndarray, seconds: float) -> Found:
    """Each family, cheapest first, gets an equal share of the time that is left."""
    end = time.perf_counter() + seconds
    # On tables this small, more threads only slow these libraries down.
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        grown = [
            _grow(family, values, (end - time.perf_counter()) / (len(families) - k))
            for k, family in enumerate(families)
        ]
        chosen = min(grown, key=lambda entry: entry[0])[1]
        return Found([chosen.predict(values).tolist()], any(stopped for *_, stopped in grown))


def _grow(family: Callable[[int], Any], values: np.ndarray, seconds: float) -> tuple[float, Any, bool]:
    """Add components until several in a row have not helped: the best BIC, its model, and if time ran out."""
    deadline, bics = time.perf_counter() + seconds, []
    models: list[Any] = []
    while True:
        models.append(family(len(models) + 1).fit(values))
        bics.append(models[-1].bic(values))
        best = int(np.nanargmin(bics))
        finished = len(models) - best > _PATIENCE
        if finished or time.perf_counter() > deadline:
            return bics[best], models[best], not finished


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

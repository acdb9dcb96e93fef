"""Simulated rows from a fitted model."""

import numpy as np
import pandas as pd

from .._types import Floats
from .quantiles import Quantiles
from .repeats import twins_of
from .result import Fitted


def sample(fitted: Fitted, n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    numbers: dict[int, Floats] = {}
    for block in fitted.blocks + fitted.trends:
        components = rng.multinomial(1, block.weights, n_rows).astype(np.float64)
        for position, density in zip(block.positions, block.densities, strict=True):
            numbers[position] = Quantiles(density).values(rng.random(n_rows), components)
    for position, density in fitted.marginals.items():
        numbers[position] = Quantiles(density).values(rng.random(n_rows), np.ones(1))
    for twins in twins_of(fitted):
        numbers[twins.target] = twins.translate(numbers[twins.source])
    columns = fitted.schema.columns
    return pd.DataFrame({columns[p].name: columns[p].decode(numbers[p]) for p in fitted.schema.modelled})

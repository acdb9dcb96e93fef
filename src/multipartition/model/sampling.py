"""Simulated rows from a fitted model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._types import Floats
from .latent import Beliefs, drawn_shares, loadings_by_position
from .quantiles import Quantiles
from .repeats import twins_of
from .result import BlockModel, Fitted


def sample(fitted: Fitted, n_rows: int, rng: np.random.Generator, held: Mapping[int, float]) -> pd.DataFrame:
    """`held` has the encoded value of each column that every row is to share."""
    numbers: dict[int, Floats] = {}
    for block in fitted.blocks + fitted.trends:
        numbers |= _of_block(block, n_rows, rng, held)
    for position, density in fitted.marginals.items():
        numbers[position] = Quantiles(density).values(rng.random(n_rows), np.ones(1))
    numbers |= {position: np.full(n_rows, value) for position, value in held.items()}
    for twins in twins_of(fitted):
        if twins.target not in held:
            numbers[twins.target] = twins.translate(numbers[twins.source])
    return fitted.schema.decode(numbers)


def _of_block(
    block: BlockModel, n_rows: int, rng: np.random.Generator, held: Mapping[int, float]
) -> dict[int, Floats]:
    beliefs = Beliefs(
        block, {position: np.array([held.get(position, np.nan)]) for position in block.positions}
    )
    weights = beliefs.posteriors[0] if held.keys() & block.positions else block.weights
    members = rng.multinomial(1, weights, n_rows).astype(np.float64)
    components, loadings = members.argmax(axis=1), loadings_by_position(block)
    traits = beliefs.draw_traits(components, rng) if loadings else np.empty(0)
    drawn = {}
    for position, density in zip(block.positions, block.densities, strict=True):
        shares = (
            drawn_shares(loadings[position], components, traits, rng)
            if position in loadings
            else rng.random(n_rows)
        )
        drawn[position] = Quantiles(density).values(shares, members)
    return drawn

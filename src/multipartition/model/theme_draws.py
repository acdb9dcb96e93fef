"""Simulated cells of the themes, each drawn after those that it depends on."""

from collections.abc import Mapping

import numpy as np

from .._types import Floats
from ..engine.copula import Prior
from .latent import Beliefs, drawn_shares, loadings_by_position
from .linked import Summaries, target_of
from .quantiles import Quantiles
from .result import BlockModel, Fitted

Drawn = dict[int, Floats]
_POOL_TIMES, _POOL_ROWS, _POOL_CELLS = 20, 5_000, 5_000_000


class ThemeDraws:
    """`held` has the encoded value of each column that every row is to share."""

    def __init__(self, fitted: Fitted, rng: np.random.Generator, held: Mapping[int, float]) -> None:
        self._fitted, self._rng, self._held = fitted, rng, held
        self._chain = {each.target: each for each in fitted.chain}
        order = [*(index for index in range(len(fitted.themes)) if index not in self._chain), *self._chain]
        self._parts = {index: target_of(fitted, index) for index in order}

    def draw(self, n_rows: int) -> Drawn:
        """The columns of all themes, and those others that depend on one."""
        telling = [index for index in self._chain if self._held.keys() & self._parts[index].voters]
        before: set[int] = set()
        for index, regression in reversed(self._chain.items()):
            if index in telling or index in before:
                before |= {source for source, _ in regression.inputs}
        numbers = self._fitting(telling, before, n_rows) if telling else {}
        return self._extended(numbers, self._parts.keys() - before, n_rows)

    def _fitting(self, telling: list[int], before: set[int], n_rows: int) -> Drawn:
        """Held cells tell of the themes `before` theirs too: draws count by how likely they make them."""
        width = sum(len(self._parts[index].positions) for index in before)
        size = max(2 * n_rows, min(_POOL_TIMES * n_rows + _POOL_ROWS, _POOL_CELLS // width))
        pool = self._extended({}, before, size)
        summaries, scores = Summaries(self._fitted, pool), np.zeros(size)
        for index in telling:
            scores += self._beliefs(self._parts[index], summaries.prior(self._chain[index])).scores
        running = np.cumsum(np.exp(scores - scores.max()))
        marks = (self._rng.permutation(n_rows) + self._rng.random()) / n_rows  # evenly, so few come twice
        rows = np.searchsorted(running / running[-1], marks)
        return {position: cells[rows] for position, cells in pool.items()}

    def _extended(self, numbers: Drawn, wanted: set[int], n_rows: int) -> Drawn:
        summaries = Summaries(self._fitted, numbers)
        for index, part in self._parts.items():
            if index in wanted:
                numbers |= self._of_block(part, summaries.prior(self._chain.get(index)), n_rows)
                numbers |= {p: np.full(n_rows, self._held[p]) for p in part.positions if p in self._held}
        return numbers

    def _beliefs(self, block: BlockModel, prior: Prior | None) -> Beliefs:
        """Without a prior, one row stands for all."""
        size = prior.log_weights.shape[1] if prior else 1
        return Beliefs(block, {p: np.full(size, self._held.get(p, np.nan)) for p in block.voters}, prior)

    def _of_block(self, block: BlockModel, prior: Prior | None, n_rows: int) -> Drawn:
        beliefs, rng = self._beliefs(block, prior), self._rng
        weights = beliefs.posteriors if prior or self._held.keys() & block.positions else block.weights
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

"""Whether a block that was fitted without traits would be better with one."""

from collections.abc import Iterator

import numpy as np

from .._types import Floats, Integers
from ..mixture.em import Mixture, search_tolerance
from ..mixture.loadings import factor_analysis
from ..mixture.problem import Problem
from ..mixture.traits import climb, masses_of, normal_scores, price_of, started

_STEPS = 4
_IN_LINE = 0.85  # three or more components that a trend comes so near to may be slices of it
_HOPE = 1.5  # how far the estimate from normal scores may fall short of the true gain


def wants_traits(problem: Problem, block: Mixture, rival: float = -np.inf) -> bool:
    """Whether one trait, beside the components or in place of some, beats `block` and the `rival` score."""
    goal = max(block.score, rival)
    return any(
        _one_trait_beats(
            problem,
            plain,
            posteriors,
            goal * (_IN_LINE if plain.n_components == 1 < block.n_components - 1 else 1),
        )
        for plain, posteriors in _coarser(problem, block)
    )


def trend_fits_as_well(problem: Problem, block: Mixture) -> bool:
    """Whether a block without traits owes its lead over a trend to the higher price of loadings."""
    whole, count = np.ones((len(problem.local_rows.codes), 1)), len(block.columns)
    goal = block.score - price_of(problem, count) + problem.cost(count)
    return _one_trait_beats(problem, started(problem, block.columns, whole, 0), whole, goal)


def _one_trait_beats(problem: Problem, plain: Mixture, posteriors: Floats, goal: float) -> bool:
    places = np.flatnonzero(problem.loadable[plain.columns])
    if len(places) < 2:
        return False
    masses = masses_of(problem, plain.columns, plain.fits)[places]
    hope = plain.score + _HOPE * _estimated_gain(problem, plain.columns[places], masses, posteriors)
    if hope - price_of(problem, len(places)) < goal:
        return False
    start = started(problem, plain.columns, posteriors, 1)
    return climb(problem, start, search_tolerance(problem), _STEPS, goal).score > goal


def _coarser(problem: Problem, block: Mixture) -> Iterator[tuple[Mixture, Floats]]:
    """The block, the block as one component, and the block with one fewer; each with its posteriors."""
    posteriors = problem.local_rows.posteriors(block.lookup)[0]
    yield block, posteriors
    whole = np.ones((len(posteriors), 1))
    yield started(problem, block.columns, whole, 0), whole
    if block.n_components > 2:
        shared = np.triu((posteriors.T * problem.local_rows.weights) @ posteriors + 1e-9, 1)
        first, second = np.unravel_index(
            (shared / np.minimum.outer(block.sizes, block.sizes)).argmax(), shared.shape
        )
        merged = np.delete(posteriors, second, axis=1)
        merged[:, first] += posteriors[:, second]
        yield started(problem, block.columns, merged, 0), merged


def _estimated_gain(problem: Problem, columns: Integers, masses: Floats, posteriors: Floats) -> float:
    scores, _ = normal_scores(problem, columns, masses, posteriors.argmax(axis=1))
    loadings = factor_analysis(scores, 1, np.ones(len(columns)))[:, 0]
    unique = 1 - loadings**2
    return float(-problem.n_rows / 2 * (np.log(unique).sum() + np.log1p((loadings**2 / unique).sum())))

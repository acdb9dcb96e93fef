"""The likelihood with traits against numerical integration, and the loadings against a known generator."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.problems import problem_of
from scipy.special import ndtr, ndtri

from multipartition.engine.copula import Copula, Traits
from multipartition.engine.trait_filter import STRAY
from multipartition.mixture.traits import climb, started


def random_model(seed, levels, n_traits, strength):
    rng = np.random.default_rng(seed)
    masses = np.zeros((len(levels), max(levels) + 1, 1))
    for column, count in zip(masses, levels, strict=True):
        column[:count, 0] = rng.dirichlet(np.full(count, 4.0))
    loadings = rng.normal(size=(len(levels), n_traits))
    loadings *= (
        rng.uniform(0.5, 1, (len(levels), 1)) * strength / np.linalg.norm(loadings, axis=1, keepdims=True)
    )
    return masses, loadings


def probabilities(codes, masses, loadings):
    columns = np.arange(len(masses))
    copula = Copula.of(Traits(columns, loadings[None]), masses)
    independent = np.where(masses > 0, masses, 1)[columns, codes, 0].prod(axis=1)
    return independent * np.exp(copula.log_ratios(np.ascontiguousarray(codes, np.uint16), columns)[0])


def integrated(codes, masses, loadings):
    """Gauss-Hermite quadrature over the traits, given which the cells are independent."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    traits = np.array(list(product(nodes, repeat=loadings.shape[1])))
    found = np.prod(list(product(weights / weights.sum(), repeat=loadings.shape[1])), axis=1)
    for code, mass, loading in zip(codes.T, masses[:, :, 0], loadings, strict=True):
        cuts = ndtri(np.clip(np.append(0, np.cumsum(mass)), 0, 1))
        below = ndtr((cuts[:, None] - traits @ loading) / np.sqrt(1 - loading @ loading))
        found = found * ((1 - STRAY) * np.diff(below, axis=0) + STRAY * mass[:, None])[code]
    return found.sum(axis=1)


def every_row(levels):
    return np.array(list(product(*map(range, levels))))


@pytest.mark.parametrize("seed", range(6))
def test_all_rows_of_a_tiny_table_sum_to_one(seed):
    levels = (2, 5, 3, 2, 7)
    found = probabilities(every_row(levels), *random_model(seed, levels, 1 + seed % 3, 0.99))
    assert found.sum() == pytest.approx(1, abs=2e-5)


@pytest.mark.parametrize("n_traits", [1, 2])
@pytest.mark.parametrize(("levels", "slack"), [((2,) * 6, 0.02), ((4, 5, 3, 4), 0.01), ((16, 16, 16), 0.005)])
def test_the_filter_is_near_the_integral(levels, slack, n_traits):
    codes, model = every_row(levels), random_model(n_traits, levels, n_traits, 0.9)
    exact = integrated(codes, *model)
    assert np.abs(probabilities(codes, *model) - exact).sum() / 2 < slack
    assert np.abs(probabilities(codes, model[0], 0 * model[1]) - exact).sum() / 2 > 0.1


def test_without_loadings_the_columns_are_independent():
    levels = (3, 4, 2)
    codes, (masses, loadings) = every_row(levels), random_model(0, levels, 2, 0.0)
    assert_allclose(
        probabilities(codes, masses, loadings), masses[range(3), codes, 0].prod(axis=1), rtol=3e-5
    )


def test_a_missing_cell_is_a_skipped_step():
    masses, loadings = random_model(0, (3, 4, 2), 2, 0.9)
    codes = every_row((3, 2))
    gapped = probabilities(np.insert(codes, 1, 4, axis=1), masses, loadings)
    assert_allclose(gapped, probabilities(codes, masses[[0, 2]], loadings[[0, 2]]), rtol=1e-5)


@pytest.mark.parametrize("n_levels", [2, 5, 32])
def test_latent_correlations_are_recovered_from_coarse_weighted_cells(n_levels):
    rng, loadings = np.random.default_rng(0), random_model(1, (2,) * 10, 2, 0.9)[1]
    latent = rng.normal(size=(8000, 2)) @ loadings.T + rng.normal(size=(8000, 10)) * np.sqrt(
        1 - (loadings**2).sum(1)
    )
    codes = np.where(rng.random(latent.shape) < 0.1, n_levels, (ndtr(latent) ** 1.3 * n_levels).astype(int))
    problem = problem_of(codes, [n_levels] * 10, rng.uniform(0.5, 1.5, 8000))
    traits = climb(problem, started(problem, problem.all_columns, np.ones((8000, 1)), 2), 0.01, 50).traits
    found = traits.loadings[0, np.argsort(traits.places)]
    assert np.abs(found @ found.T - loadings @ loadings.T)[np.triu_indices(10, 1)].mean() < 0.02

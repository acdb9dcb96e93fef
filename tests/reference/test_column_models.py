"""Counts to tables, against general-purpose optimisers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.problems import problem_of
from scipy import optimize
from sklearn.linear_model import LogisticRegression

from multipartition.engine.curves import DEGREES, FREE, MAX_DEGREE
from multipartition.engine.simd import padded
from multipartition.mixture.em import ColumnFits, fit_columns

ONE_COLUMN = np.arange(1)


def one_column(counts, **settings):
    """A problem whose only column has these counts, levels x components, and the counts as it wants them."""
    levels, size = counts.shape
    problem = problem_of(np.arange(levels)[:, None], [levels], counts.sum(axis=1), **settings)
    cells = np.zeros((1, levels + 1, padded(size)))
    cells[0, :levels, :size] = counts
    return problem, cells


def probabilities(fits, counts):
    shares = counts.sum(axis=1, keepdims=True) / counts.sum()
    return np.exp(fits.table[0, : len(counts), : counts.shape[1]]) * shares


@pytest.mark.parametrize(
    "sparse",
    [
        [50, 30, 15, 5, 8],
        [90, 10, 0, 0, 0],
        [90, 3, 2, 1, 0],
        [94.9, 5.1, 0, 0, 0],  # falls under the floor only once the others are lifted to it
        [100, 0, 0, 0, 0],
    ],
)
def test_floored_frequencies_are_the_constrained_maximum(sparse):
    floor, counts = 0.05, np.column_stack([sparse, np.full(5, 10.0)])
    problem, cells = one_column(counts, smooth=False)
    problem.constants[0] = floor
    found = probabilities(fit_columns(problem, ONE_COLUMN, cells, 2), counts)
    best = optimize.minimize(
        lambda p: -counts[:, 0] @ np.log(p) / 100,
        np.full(5, 0.2),
        method="SLSQP",
        bounds=[(floor, 1)] * 5,
        constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
        tol=1e-14,
    )
    assert_allclose(found, np.column_stack([best.x, np.full(5, 0.2)]), atol=1e-6)


def orthonormal_polynomials(shares, degree):
    middles = np.cumsum(shares) - shares / 2
    legendre = np.polynomial.legendre.legvander(2 * middles - 1, degree)
    return np.linalg.qr(legendre * np.sqrt(shares)[:, None])[0][:, 1:] / np.sqrt(shares)[:, None]


def curved_counts(size, degree, n_rows):
    rng = np.random.default_rng([size, degree])
    shares = rng.dirichlet(np.full(16, 10.0))
    odds = np.exp(orthonormal_polynomials(shares, degree) @ rng.choice([-0.5, 0.5], (degree, size)))
    odds[:, 0] *= np.exp(orthonormal_polynomials(shares, degree)[:, -1] * 0.4)
    joint = shares[:, None] * odds / odds.sum(axis=1, keepdims=True)
    return rng.multinomial(n_rows, joint.ravel()).reshape(joint.shape).astype(float)


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize("size", [2, 3, 5])
def test_curves_are_a_ridge_multinomial_logit(size, degree):
    counts, ridge = curved_counts(size, degree, 500), 2.0
    shares = counts.sum(axis=1) / counts.sum()
    features = orthonormal_polynomials(shares, degree)
    # For two classes scikit-learn penalises the difference of the slopes, which is twice either.
    logit = LogisticRegression(C=(2 if size == 2 else 1) / ridge, tol=1e-10, max_iter=5000)
    logit.fit(np.repeat(features, size, axis=0), np.tile(np.arange(size), 16), sample_weight=counts.ravel())
    joint = logit.predict_proba(features) * shares[:, None]

    problem, cells = one_column(counts)
    problem.constants[2] = ridge
    fits = ColumnFits(np.array([degree]), np.zeros((1, size, MAX_DEGREE + 1)), cells, np.zeros(1), 0.0)
    for _ in range(40):  # each call stops early, and EM calls again
        fits = fit_columns(problem, ONE_COLUMN, cells, size, fits)
    assert_allclose(probabilities(fits, counts), joint / joint.sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_true_degree_is_chosen_on_many_rows(degree):
    problem, cells = one_column(curved_counts(3, degree, 20_000))
    assert fit_columns(problem, ONE_COLUMN, cells, 3).degrees[0] == degree


def test_a_jagged_column_gets_free_frequencies():
    problem, cells = one_column(np.tile([[90.0, 10.0], [10.0, 90.0]], (8, 1)))
    assert fit_columns(problem, ONE_COLUMN, cells, 2).degrees[0] == FREE

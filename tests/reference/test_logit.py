"""The one multinomial logit, against scikit-learn's and against numerical derivatives."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression

from multipartition.mixture.logit import Logit, LogitRows


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize("seed", range(3))
def test_soft_targets_are_matched_as_by_a_weighted_ridge_logit(form, seed):
    rng, ridge = np.random.default_rng(seed), 0.7
    features = np.column_stack([np.eye(6)[rng.integers(6, size=200)], rng.normal(3, 2, 200)])
    targets = softmax(features @ rng.normal(size=(7, 3)) + rng.normal(size=(200, 3)), axis=1)
    weights, design = rng.uniform(0.5, 2, 200), np.column_stack([np.ones(200), features])

    logit = Logit(form(design), weights, np.append(0.0, np.full(7, ridge)))
    found = logit.matched(np.zeros((8, 3)), targets.T, 1e-12, 100)

    peer = LogisticRegression(C=1 / ridge, tol=1e-12, max_iter=10_000)
    masses = (targets * weights[:, None]).ravel()
    peer.fit(np.repeat(features, 3, axis=0), np.tile(np.arange(3), 200), sample_weight=masses)
    np.testing.assert_allclose(found[1:], peer.coef_.T, atol=1e-4)
    np.testing.assert_allclose(softmax(logit.logits(found).T, 1), peer.predict_proba(features), atol=1e-4)


def test_the_curvature_of_hidden_components_is_that_of_their_likelihood():
    rng, step = np.random.default_rng(0), 1e-6
    logits, log_densities, changes = rng.normal(size=(3, 4, 30))
    rows, moved = (LogitRows.of(each, log_densities) for each in (logits, logits + step * changes))
    slopes = (moved.log_likelihoods - rows.log_likelihoods) / step
    np.testing.assert_allclose((rows.surprises * changes).sum(axis=0), slopes, atol=1e-4)
    np.testing.assert_allclose(
        rows.curvature.times(changes), (rows.surprises - moved.surprises) / step, atol=1e-4
    )


def test_a_single_component_leaves_nothing_to_fit():
    logit = Logit(np.ones((10, 1)), np.ones(10), np.zeros(1))
    with np.errstate(all="raise"):
        assert logit.matched(np.zeros((1, 1)), np.ones((1, 10)), 1e-9, 5).tolist() == [[0.0]]

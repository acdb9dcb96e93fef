"""`KernelMixture` against mixtools, against kernel sums written out, and on awkward columns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.metrics import adjusted_rand_score

from multipartition import KernelMixture

METHODS, RULES = ("em", "msl"), ("silverman", "adaptive")


def two_groups(n_rows=400, shift=2.5):
    rng = np.random.default_rng(0)
    labels = (rng.random(n_rows) < 0.35).astype(int)
    return rng.normal(size=(n_rows, 4)) + shift * labels[:, None], labels


def kernel_density(at, column, weights, bandwidth):
    return stats.norm.pdf(at[:, None], column, bandwidth) @ weights / weights.sum()


def rule_of_thumb(column):
    return 0.9 * min(column.std(), stats.iqr(column) / 1.34) * len(column) ** -0.2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("case", "bandwidth"), [("gaussian", 0.4), ("student", 0.6), ("skewed", 0.3)])
def test_posteriors_match_mixtools(case, bandwidth, method):
    output = pd.read_csv(Path(__file__).parent / "outputs" / f"mixtools_{case}.csv")
    X, expected = output.filter(regex=r"^x\.").to_numpy(), output.filter(regex=rf"^{method}\.").to_numpy()
    size = expected.shape[1]
    # A tight `tol`, as in the R script: on the skewed table `msl` crosses a long plateau.
    model = KernelMixture(size, method, bandwidth, tol=1e-9).fit(X, init=np.eye(size)[output.start])
    assert np.abs(model.predict_proba(X) - expected).max() < 0.01
    assert_allclose(model.weights_, expected.mean(axis=0), atol=0.002)


@pytest.mark.parametrize(
    "bandwidth", [0.5, [0.3, 0.4, 0.5, 0.8], [[0.3, 0.4, 0.5, 0.8], [0.7, 0.3, 0.9, 0.4]]], ids=str
)
def test_one_step_equals_the_kernel_sums(bandwidth):
    (X, labels), rng = two_groups(120, 1.5), np.random.default_rng(1)
    X[rng.random(X.shape) < 0.1] = np.nan
    start, weights = 0.1 + 0.8 * np.eye(2)[labels], rng.uniform(0.5, 2, len(X))
    joint = np.tile(weights @ start / weights.sum(), (len(X), 1))
    for (g, j), width in np.ndenumerate(np.broadcast_to(bandwidth, (2, 4))):
        seen = ~np.isnan(X[:, j])
        joint[seen, g] *= kernel_density(X[seen, j], X[seen, j], (weights * start[:, g])[seen], width)
    model = KernelMixture(bandwidth=bandwidth, max_iter=1)
    with pytest.warns(UserWarning, match="did not converge"):
        model.fit(X, init=start, sample_weight=weights)
    assert_allclose(model.predict_proba(X), joint / joint.sum(axis=1, keepdims=True), atol=0.01)
    assert_allclose(model.score_samples(X), np.log(joint.sum(axis=1)), atol=0.03)


def test_silverman_is_the_rule_of_thumb():
    column = stats.norm.ppf(np.linspace(0.005, 0.995, 25)).repeat(8) + np.linspace(0, 0.3, 200) % 0.1
    model, at = KernelMixture(1).fit(column[:, None]), np.linspace(-1.5, 1.5, 61)
    found = np.exp(model.score_samples(at[:, None]))
    expected = kernel_density(at, column, np.ones(200), rule_of_thumb(column))
    assert np.abs(found / expected - 1).mean() < 0.02


def test_adaptive_gives_each_component_its_own_rule_of_thumb():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], 300)
    X = rng.normal(size=(600, 6)) * np.where(labels, 1.0, 0.4)[:, None] + 4 * labels[:, None]
    at = np.full((141, 6), np.nan)
    at[:, 0] = np.linspace(-1, 6, 141)
    parts = [X[labels == g, 0] for g in range(2)]
    expected = sum(kernel_density(at[:, 0], part, np.ones(300), rule_of_thumb(part)) / 2 for part in parts)
    errors = {}
    for rule in RULES:
        model = KernelMixture(bandwidth=rule).fit(X, init=np.eye(2)[labels])
        errors[rule] = integrate.trapezoid(np.abs(np.exp(model.score_samples(at)) - expected), at[:, 0])
    assert errors["adaptive"] < 0.04 < 0.1 < errors["silverman"]


def with_outlier(X):
    X = X.copy()
    X[0, 0] = 1e12
    return X


AWKWARD = {
    "scales": lambda X: X * [1e-9, 1, 1e4, 1e12] + [0, 1e7, 0, 0],
    "skew": lambda X: np.exp(2 * X),
    "rounded": np.round,
    "mostly zero": lambda X: np.maximum(X - 1, 0),
    "outlier": with_outlier,
    "constant column": lambda X: np.column_stack([X, np.ones(len(X))]),
    "empty column": lambda X: np.column_stack([X, np.full(len(X), np.nan)]),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_columns_keep_their_clusters(kind, method, rule):
    X, labels = two_groups()
    X = AWKWARD[kind](X)
    model = KernelMixture(method=method, bandwidth=rule, random_state=0).fit(X)
    assert adjusted_rand_score(labels, model.predict(X)) > 0.92  # the true densities give about 0.97
    assert np.isfinite(model.score_samples(X)).all()


@pytest.mark.parametrize("method", METHODS)
def test_one_huge_value_leaves_a_fixed_bandwidth_fit_alone(method):
    X = two_groups()[0]
    model = KernelMixture(method=method, bandwidth=0.4, random_state=0)
    assert_allclose(model.fit(X).predict_proba(X), model.fit(with_outlier(X)).predict_proba(X), atol=0.05)


def test_units_change_only_the_scale_of_the_density():
    X, factors = two_groups()[0], np.array([1e-9, 1, 1e4, 1e12])
    plain, scaled = KernelMixture(random_state=0).fit(X), KernelMixture(random_state=0).fit(X * factors)
    assert_allclose(scaled.predict_proba(X * factors), plain.predict_proba(X), atol=1e-6)
    assert_allclose(scaled.score_samples(X * factors), plain.score_samples(X) - np.log(factors).sum())


@pytest.mark.parametrize("bandwidth", [*RULES, 0.4])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [np.positive, np.exp])
def test_density_integrates_to_one(shape, method, bandwidth):
    X = shape(two_groups(200, 1.5)[0])
    model = KernelMixture(method=method, bandwidth=bandwidth, tol=1e-3, random_state=0).fit(X)
    at = np.full((40_001, 4), np.nan)  # missing cells integrate the other columns out
    at[:, 0] = np.sinh(np.linspace(-8, 8, len(at)))
    assert integrate.trapezoid(np.exp(model.score_samples(at)), at[:, 0]) == pytest.approx(1, abs=0.003)


def test_components_follow_init_or_else_size():
    X, labels = two_groups()
    assert (KernelMixture(random_state=0).fit(X).predict(X) == labels).mean() > 0.97
    assert (KernelMixture().fit(X, init=np.eye(2)[1 - labels]).predict(X) != labels).mean() > 0.97


def test_a_row_with_no_cell_gets_the_weights():
    model = KernelMixture(random_state=0).fit(two_groups()[0])
    assert_allclose(model.predict_proba(np.full((1, 4), np.nan))[0], model.weights_)


def test_same_seed_same_fit():
    X = two_groups()[0]
    first, second = (KernelMixture(3, tol=1e-3, random_state=5).fit(X) for _ in range(2))
    assert_array_equal(first.predict_proba(X), second.predict_proba(X))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("n_components", value) for value in (0, 2.5, "2")),
        ("method", "kde"),
        *(("bandwidth", value) for value in ("scott", 0, -1.0, np.nan, np.inf, None, [1.0, 2.0], [["a"]])),
        ("max_iter", 0),
        ("tol", -1),
        ("random_state", "seed"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        KernelMixture(**{name: value}).fit(two_groups(30)[0])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("init", np.full((30, 2), value)) for value in (0.0, -1.0, np.nan)),
        *(("init", np.ones(shape)) for shape in (30, (30, 3), (29, 2))),
        *(("sample_weight", np.full(30, value)) for value in (0.0, -1.0, np.inf)),
        ("sample_weight", np.ones(29)),
    ],
)
def test_a_bad_fit_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        KernelMixture().fit(two_groups(30)[0], **{name: value})


def test_infinite_cells_and_too_few_rows_are_refused():
    with pytest.raises(ValueError, match="infinity"):
        KernelMixture().fit([[0.0], [1.0], [np.inf]])
    with pytest.raises(ValueError, match="minimum of 3"):
        KernelMixture(3).fit([[0.0], [1.0]])

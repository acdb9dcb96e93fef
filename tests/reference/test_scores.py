"""Log-likelihoods, parameter counts and criteria of whole fits."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import literal
from reference.problems import GROUPING, LEVELS, SIZES, as_table, latent_classes
from scipy.special import entr

from multipartition import MultiPartitionClustering

STEPMIX = json.loads((Path(__file__).parent / "outputs" / "stepmix.json").read_text())
# Proportions, the block of 3 clusters, the block of 2, and the unclustered columns.
N_PARAMETERS = (2 + 1) + 3 * (1 + 2 + 3 + 4 + 2) + 2 * (1 + 5 + 2 + 3) + (2 + 4)


def fitted(codes, sample_weight=None, **arguments):
    fixed = {"selection": "bins", "blocks": GROUPING, "n_clusters": SIZES, "refit": None, "random_state": 0}
    model = MultiPartitionClustering(tol=1e-11, max_iter=5000, **fixed | arguments)
    return model.fit(as_table(codes), sample_weight=sample_weight)


@pytest.mark.parametrize("case", ["complete", "missing"])
def test_log_likelihood_matches_stepmix(case):
    expected = STEPMIX[case]
    codes = np.array([list(map(int, row)) for row in expected["codes"].split()])
    model = fitted(codes)
    assert model.models_tried_.log_likelihood[0] == pytest.approx(expected["log_likelihood"], abs=1e-3)
    assert model.score_samples(as_table(codes)).sum() == pytest.approx(expected["log_likelihood"], abs=1e-3)
    for block in model.blocks_:
        assert_allclose(block.proportions, expected["proportions"][SIZES.index(block.n_clusters)], atol=1e-3)


def test_parameter_count_uses_each_columns_own_levels():
    assert fitted(latent_classes(1)[0]).models_tried_.n_parameters[0] == N_PARAMETERS
    assert literal.n_parameters(LEVELS, GROUPING, (*SIZES, 1)) == N_PARAMETERS


def test_parameter_count_of_binned_columns_and_tied_quantiles():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(300, 4)) + 3 * rng.integers(2, size=(300, 1))
    table[:, 3] = np.maximum(table[:, 3], np.quantile(table[:, 3], 0.65))  # three of the four cuts coincide
    model = MultiPartitionClustering(selection="bins", n_bins=5, blocks=[[0, 1, 2, 3]], n_clusters=2)
    model.set_params(random_state=0).fit(table)
    assert model.models_tried_.n_parameters[0] == 1 + 2 * (4 + 4 + 4 + 2)


@pytest.mark.parametrize(
    ("criterion", "rate"),
    [("bic", np.log(600) / 2), ("aic", 1.0), ("icl", np.log(600) / 2), (lambda k, n: k * n**0.2, 600**0.2)],
)
def test_score_is_the_log_likelihood_less_the_penalty(criterion, rate):
    codes = latent_classes(1)[0]
    model, table = fitted(codes, criterion=criterion), as_table(codes)
    expected = model.score_samples(table).sum() - rate * N_PARAMETERS
    if criterion == "icl":
        expected -= entr(model.transform(table)).sum()
    # `score_samples` adds a tenth of a row to the unclustered columns, which costs about 2e-5.
    assert model.selection_score_ == pytest.approx(expected, abs=1e-4)


def test_a_callable_is_charged_for_each_column_and_each_blocks_proportions():
    codes, sizes = latent_classes(1)[0], np.take((*SIZES, 1), GROUPING)
    model = fitted(codes, criterion=lambda k, n: k**1.5)
    penalty = ((sizes * (np.array(LEVELS) - 1)) ** 1.5).sum() + sum((size - 1) ** 1.5 for size in SIZES)
    assert model.selection_score_ == pytest.approx(model.score_samples(as_table(codes)).sum() - penalty)


def test_whole_weights_equal_repeated_rows():
    codes, weights = latent_classes(1)[0], np.random.default_rng(0).integers(4, size=600)
    repeated = fitted(np.repeat(codes, weights, axis=0))
    assert fitted(codes, weights).selection_score_ == pytest.approx(repeated.selection_score_, abs=1e-3)


def test_exhaustive_search_ranks_every_shape_and_finds_the_true_one():
    free = {"blocks": None, "n_clusters": None, "search": "exhaustive", "max_blocks": 3, "max_clusters": 4}
    model = fitted(latent_classes(1, n_rows=1500)[0], **free)
    tried = model.models_tried_
    assert sorted(model.n_clusters_) == sorted(SIZES)
    assert len(set(zip(model.feature_blocks_, GROUPING, strict=True))) == 3
    assert len({tuple(sorted(shape)) for shape in tried.n_components}) == 1 + 3 + 6 + 10
    assert tried.score.is_monotonic_decreasing
    assert_allclose(tried.score, tried.log_likelihood - tried.n_parameters * np.log(1500) / 2)

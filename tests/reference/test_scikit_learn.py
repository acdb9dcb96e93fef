"""Both estimators as scikit-learn expects them to behave."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from multipartition import KernelMixture, MultiPartitionClustering
from multipartition.datasets import make_customers, make_paper

ESTIMATORS = [MultiPartitionClustering(random_state=0), KernelMixture(3, tol=1e-3, random_state=0)]
# Many checks fit two columns, hence `min_block_size`. Their tables are mostly noise, on which only a fixed
# `n_clusters` gives outputs to compare.
CHECKED = [
    MultiPartitionClustering(min_block_size=2, random_state=0),
    MultiPartitionClustering(min_block_size=2, n_clusters=(2,), n_init=1, random_state=0),
    KernelMixture(random_state=0),
]


def checks_that_cannot_apply(estimator):
    for_classifiers = dict.fromkeys(
        ["check_estimator_sparse_array", "check_estimator_sparse_matrix"],
        "Once the fit succeeds, it expects predict and predict_proba to be those of a classifier.",
    )
    if isinstance(estimator, KernelMixture):
        return for_classifiers
    return for_classifiers | {
        "check_methods_sample_order_invariance": (
            "It indexes the result of predict_proba by row, but that is a list with one array a block."
        )
    }


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks(CHECKED, expected_failed_checks=checks_that_cannot_apply)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def customers():
    data = make_customers(400, random_state=0)
    return data, MultiPartitionClustering(random_state=0).fit(data.table)


@pytest.fixture(scope="module")
def numbers():
    return make_paper(300, random_state=0).table.iloc[:, :6]


def test_results_follow_the_order_of_the_rows(customers):
    data, model = customers
    order = np.random.default_rng(0).permutation(len(data.table))
    shuffled = data.table.iloc[order]
    assert_array_equal(model.predict(shuffled), model.labels_[order])
    assert_allclose(model.score_samples(shuffled), model.score_samples(data.table)[order])
    assert_allclose(np.hstack(model.predict_proba(shuffled)), model.transform(data.table)[order])


def test_weights_stand_for_repeated_rows_where_the_structure_is_clear(numbers):
    weights = np.random.default_rng(0).choice(3, len(numbers), p=[0.1, 0.8, 0.1])
    weighted = MultiPartitionClustering(random_state=0).fit(numbers, sample_weight=weights)
    repeated = clone(weighted).fit(numbers.loc[numbers.index.repeat(weights)])
    assert weighted.n_clusters_ == repeated.n_clusters_ == (3,)
    assert_allclose(weighted.transform(numbers), repeated.transform(numbers), atol=0.02)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_clone_and_pickle(estimator, numbers):
    model = clone(estimator).fit(numbers)
    fresh, expected = clone(model), model.score_samples(numbers)
    assert fresh.get_params() == estimator.get_params()
    with pytest.raises(NotFittedError):
        fresh.predict(numbers)
    assert_array_equal(fresh.fit(numbers).score_samples(numbers), expected)
    assert_array_equal(pickle.loads(pickle.dumps(model)).score_samples(numbers), expected)


def test_a_model_of_a_mixed_table_pickles(customers):
    data, model = customers
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(data.table), model.labels_)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_after_a_scaler_the_labels_are_the_same(estimator, numbers):
    scaled = make_pipeline(StandardScaler(), clone(estimator)).fit(numbers)
    assert_array_equal(scaled.predict(numbers), clone(estimator).fit(numbers).predict(numbers))


def test_feeds_a_classifier_in_a_pipeline(customers):
    data, model = customers
    pipeline = make_pipeline(clone(model), LogisticRegression()).fit(data.table, data.labels[:, 0])
    new = make_customers(300, random_state=1)
    assert pipeline.score(new.table, new.labels[:, 0]) > 0.95


def test_grid_search_prefers_the_true_count(numbers):
    search = GridSearchCV(MultiPartitionClustering(random_state=0), {"n_clusters": [1, 2, 3]}, cv=2)
    assert search.fit(numbers).best_params_ == {"n_clusters": 3}


def test_set_output_names_the_columns_and_keeps_the_index(customers):
    data, model = customers
    table = data.table.set_axis(data.table.index + 100)
    found = clone(model).set_output(transform="pandas").fit_transform(table)
    names = [f"block_{b}_cluster_{k}" for b, count in enumerate((3, 2)) for k in range(count)]
    pd.testing.assert_frame_equal(found, pd.DataFrame(model.transform(table), table.index, names))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_feature_names(estimator, numbers):
    model = clone(estimator).fit(numbers)
    assert model.feature_names_in_.tolist() == numbers.columns.tolist()
    with pytest.raises(ValueError, match="x0"):
        model.predict(numbers.rename(columns={"x0": "other"}))
    assert not hasattr(model.fit(numbers.to_numpy()), "feature_names_in_")
    assert model.n_features_in_ == 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_convergence_warning_only_when_stopped_early(estimator, numbers):
    assert clone(estimator).fit(numbers).converged_
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        stopped = clone(estimator).set_params(max_iter=1, tol=1e-12).fit(numbers)
    assert not stopped.converged_

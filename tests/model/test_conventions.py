"""Sparse input, settings changed after a fit, and new rows that lack a column. All data is simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from multipartition import KernelMixture, MultiPartitionClustering, load

RNG = np.random.default_rng(0)
GROUP = RNG.integers(2, size=200)
COUNTS = RNG.poisson(np.where(GROUP[:, None] == np.arange(6) % 2, 3.0, 0.1))


def fit(table, **settings):
    return MultiPartitionClustering(n_clusters=2, random_state=0, **settings).fit(table)


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_matrix_is_its_dense_form(form):
    model, dense = fit(form(COUNTS)), fit(COUNTS)
    assert np.array_equal(model.predict(form(COUNTS)), dense.labels_)
    assert model.score(form(COUNTS)) == dense.score(COUNTS)
    assert model.crosstab(form(COUNTS), "x0").equals(dense.crosstab(COUNTS, 0))
    gapped = np.where(np.eye(200, 6), np.nan, COUNTS)
    filled = model.impute(form(gapped))
    assert type(filled) is form and np.array_equal(filled.toarray(), dense.impute(gapped))
    kernel = KernelMixture(random_state=0, tol=1e-3)
    assert np.array_equal(kernel.fit(form(COUNTS)).weights_, kernel.fit(COUNTS).weights_)


def test_pandas_sparse_columns_are_their_dense_form():
    table = pd.DataFrame(COUNTS).astype(pd.SparseDtype(int, 0))
    assert np.array_equal(fit(table).labels_, fit(COUNTS).labels_)


def test_settings_changed_after_a_fit_are_not_taken_for_its_own(tmp_path):
    blocks = [[0, 1, 2, 3]]
    model = fit(COUNTS, blocks=blocks)
    compared = model.compare_counts(COUNTS, counts=[2])
    blocks[0].append(4)
    model.set_params(selection="bins", n_clusters=5).save(tmp_path / "model")
    for each in (model, pickle.loads(pickle.dumps(model)), load(tmp_path / "model")):
        settings = each.summary()["settings"]
        assert [settings[key] for key in ("selection", "n_clusters", "blocks")] == [
            "smooth",
            2,
            [[0, 1, 2, 3]],
        ]
        assert each.compare_counts(COUNTS, counts=[2]).equals(compared)
    assert model.stability(COUNTS, n_resamples=2).counts.index.tolist() == [(2,)]
    assert model.fit(COUNTS).summary()["settings"]["n_clusters"] == 5


@pytest.mark.filterwarnings("error")
def test_labelling_needs_only_the_columns_of_the_themes():
    rng, table = np.random.default_rng(1), pd.DataFrame(COUNTS).add_prefix("q")
    unused = {
        "shoe": rng.normal(size=200),
        "town": rng.choice(["Bonn", "Kiel"], 200),
        "seen": pd.Timestamp("2024") + pd.to_timedelta(rng.integers(300, size=200), "D"),
        "travel": rng.choice(["bus", "tram", "bus;tram", "car;bus", "tram;car", "car"], 200),
    }
    model = fit(table.assign(**unused), blocks=[list(table)])
    assert np.array_equal(model.predict(table), model.labels_)
    with pytest.raises(ValueError, match=r"lacks.*: 'q0'\. .*add them empty"):
        model.predict(table.drop(columns="q0"))
    for method in (model.score, model.score_samples, model.impute):  # a score would seem the higher for it
        with pytest.raises(ValueError, match=r"lacks.*'shoe'"):
            method(table)

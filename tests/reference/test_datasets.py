"""The generators against shifts solved by simulation, and against the true-density classifier."""

import cases
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import integrate, stats

from multipartition import MultiPartitionClustering
from multipartition.datasets import make_customers, make_paper, paper_shift


@pytest.mark.parametrize(("law", "error"), cases.TAU)
def test_shift_matches_the_simulated_table(law, error):
    found = [paper_shift(width, law, error) for width in cases.WIDTHS]
    assert found == pytest.approx(cases.TAU[law, error], rel=0.005)


@pytest.mark.parametrize("error", [1e-6, 0.01, 0.3, 0.6])
def test_gaussian_shift_matches_the_closed_form(error):
    distance, x = paper_shift(6, "gaussian", error) * np.sqrt(2), np.linspace(-12, 12, 4001)
    missed = integrate.trapezoid(stats.norm.pdf(x) * (1 - stats.norm.cdf(x + distance) ** 2), x)
    assert missed == pytest.approx(error, rel=0.002)


@pytest.mark.parametrize("law", cases.LAWS)
@pytest.mark.parametrize(("width", "error"), [(3, 0.3), (4, 0.02), (8, 0.15)])
def test_true_densities_make_the_wanted_error(law, width, error):
    data, noise = make_paper(20_000, width, law, error, random_state=0), cases.LAWS[law]
    means = paper_shift(width, law, error) * (np.arange(width) % 3 == np.arange(3)[:, None])
    missed = []
    for block, labels in enumerate(data.labels.T):
        values = data.table.loc[:, data.blocks == block].to_numpy()
        missed.append(noise.logpdf(values[:, None] - means).sum(axis=2).argmax(axis=1) != labels)
    assert np.mean(missed) == pytest.approx(error, abs=4 * np.sqrt(error * (1 - error) / 60_000))


@pytest.mark.parametrize("make", [make_paper, make_customers])
def test_shapes_agree_and_the_seed_decides(make):
    first, again, other = (make(50, random_state=seed) for seed in (1, 1, 2))
    assert first.table.shape == (50, len(first.blocks))
    assert first.labels.shape == (50, first.blocks.max() + 1)
    assert first.table.equals(again.table)
    assert not first.table.equals(other.table)


@pytest.mark.parametrize("seed", range(3))
def test_the_default_fit_finds_the_customers(seed):
    data = make_customers(random_state=seed)
    model = MultiPartitionClustering(random_state=0).fit(data.table)
    assert data.table.isna().any(axis=None)
    assert model.n_clusters_ == (3, 2)
    assert_array_equal(model.feature_blocks_, data.blocks)
    assert cases.row_ari(data.labels, model.labels_.T) > 0.95


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_rows", 0), ("block_size", 2), ("law", "cauchy"), ("error", 0), ("error", 0.7), ("error", "5%")],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        make_paper(**{name: value})

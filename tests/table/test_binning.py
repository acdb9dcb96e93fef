import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from multipartition.table.binning import Distinct, fine_bins, paper_bin_count, quantile_bins


def distinct(values):
    return Distinct.of(np.asarray(values, float), np.ones(len(values)))


def sizes(bins, values):
    return np.bincount(bins.cells.locate(np.asarray(values, float))).tolist()


def test_quantile_bins_hold_equal_numbers():
    values = np.random.default_rng(0).lognormal(size=120)
    assert sizes(quantile_bins(distinct(values), 4), values) == [30] * 4


def test_tied_quantiles_merge_but_two_values_keep_two_bins():
    for values, expected in (([0] * 95 + [1] * 5, [95, 5]), ([0] * 5 + [1] * 95, [5, 95])):
        assert sizes(quantile_bins(distinct(values), 4), values) == expected


def test_the_automatic_count_grows_inside_the_papers_condition():
    rows = 10.0 ** np.arange(6, 40, 4)
    counts = np.array([paper_bin_count(n) for n in rows], float)
    assert paper_bin_count(10) == 2
    assert (np.diff(counts) > 0).all()
    assert (np.diff(counts * np.log(rows) ** 2 / np.sqrt(rows)) < 0).all()


def test_an_edge_falls_in_a_gap():
    rng = np.random.default_rng(0)
    edges = fine_bins(distinct(np.append(rng.random(283), 3 + rng.random(217))), 16).cells.edges
    assert ((edges > 1) & (edges < 3)).sum() == 1


def test_a_frequent_value_has_its_own_bin_and_the_rest_keep_theirs():
    values = np.append(np.zeros(900), np.random.default_rng(0).normal(size=100))
    found = sizes(fine_bins(distinct(values), 16), values)
    assert 900 in found
    assert len(found) >= 8


def test_neighbouring_floats_keep_their_own_bins():
    values = [0.3, 0.1 + 0.2, np.nextafter(0.1 + 0.2, 1), 0.0, -5e-324]
    assert sizes(fine_bins(distinct(values), 16), values) == [1] * 5


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.one_of(st.floats(-1e12, 1e12), st.sampled_from([0.0, 1.0])), min_size=1, max_size=80))
@pytest.mark.parametrize("rule", [fine_bins, quantile_bins])
def test_no_bin_is_empty(rule, values):
    bins = rule(distinct(values), 5)
    assert len(found := sizes(bins, values)) == bins.cells.count
    assert min(found) > 0

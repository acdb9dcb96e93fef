"""Compiled helpers against NumPy and SciPy."""

import numpy as np
from scipy.special import ndtri

from multipartition.engine.copula import Copula, Traits
from multipartition.engine.smallest import smallest


def test_smallest_is_a_stable_sort_cut_short():
    values = np.random.default_rng(0).random((40, 300)).round(2).astype(np.float32)
    assert np.array_equal(smallest(values, 9), np.argsort(values, axis=1, kind="stable")[:, :9])


def test_intervals_end_at_the_normal_quantiles():
    shares = np.array([1e-5, 0.002, 0.05, 0.3, 0.4, 0.2, 0.04, 0.0079, 9e-5])
    masses = np.append(shares, 0.0).reshape(1, -1, 1)
    ((intervals,),) = Copula.of(Traits(np.arange(1), np.zeros((1, 1, 1))), masses).intervals
    np.testing.assert_allclose(intervals[:-2, 1], ndtri(np.cumsum(shares)[:-1]), rtol=1e-6)
    np.testing.assert_allclose(intervals[1:-1, 0], intervals[:-2, 1], rtol=1e-6)
    np.testing.assert_allclose(intervals[1:-2, 2], 1 / shares[1:-1], rtol=1e-6)
    assert intervals[-1, 0] < -100 < 100 < intervals[-1, 1]  # a missing cell may lie anywhere

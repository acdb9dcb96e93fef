"""The stand-ins for the mixtures, against known generators and literal regressions."""

import numpy as np
import pytest

from multipartition.engine.rows import LocalSource
from multipartition.engine.threads import Threads
from multipartition.mixture.problem import Problem
from multipartition.mixture.settings import Settings
from multipartition.search.grouping.sketches import Sketches
from multipartition.table.binning import Distinct, fine_bins


def sketches_of(table):
    weights = np.ones(len(table))
    bins = [fine_bins(Distinct.of(column, weights), 32) for column in table.T]
    rows = LocalSource(list(table.T.copy()), weights, Threads()).encode(
        dict(enumerate(b.cells for b in bins))
    )
    return Sketches(Problem(rows, bins, Settings(traits=True)))


@pytest.mark.parametrize("correlation", [0.0, 0.4, 0.8])
def test_two_pieces_share_the_information_of_their_normal_generator(correlation):
    traits = np.kron([[1, correlation], [correlation, 1]], np.ones((3, 3)))
    covariance = traits + 0.5 * np.eye(6)
    sketches = sketches_of(np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 20_000))
    exact = np.linalg.slogdet(covariance[:3, :3])[1] - np.linalg.slogdet(covariance)[1] / 2
    found = sketches.shared(sketches.of(np.arange(3)), sketches.of(np.arange(3, 6)))
    assert found == pytest.approx(exact, rel=0.06, abs=0.002)


def test_columns_that_are_missing_together_share_nothing():
    found = []
    for seed in range(20):
        table = np.random.default_rng(seed).normal(size=(1000, 8))
        table[100:] = np.nan
        sketches = sketches_of(table)
        found.append(sketches.shared(sketches.of(np.arange(4)), sketches.of(np.arange(4, 8))))
    assert np.mean(np.array(found) > 0) <= 0.15


def test_a_column_does_not_vouch_for_itself():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(2000, 1)) * [1, 1, 1, 0, 1] + rng.normal(size=(2000, 5))
    sketches = sketches_of(table)
    gains = sketches.gains(sketches.of(np.arange(4)))
    assert gains[3] < 0
    for column, others in ((0, [1, 2]), (4, [0, 1, 2])):
        left = np.linalg.lstsq(table[:, others], table[:, column])[1][0] / (table[:, column] ** 2).sum()
        assert gains[column] == pytest.approx(-1000 * np.log(left), rel=0.1)

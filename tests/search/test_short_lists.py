"""The count is steady, and the alternatives are partitions worth a look. All tables are simulated."""

from itertools import combinations

import numpy as np
import pytest
import truths
from sklearn.metrics import adjusted_rand_score as ari

from multipartition import MultiPartitionClustering
from multipartition.search.counting.ranking import agreement


def fit(table, **settings):
    return MultiPartitionClustering(random_state=0, **settings).fit(table)


def test_agreement_is_the_adjusted_rand_index_of_the_weighted_rows():
    rng = np.random.default_rng(0)
    first, weights = rng.integers(4, size=200), rng.integers(1, 5, 200) * 100
    second = np.where(rng.random(200) < 0.6, first // 2, rng.integers(3, size=200))
    expected = ari(first.repeat(weights), second.repeat(weights))
    assert agreement(first, second, weights * 1.0) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_groups_and_their_subgroups_are_both_on_the_list(seed):
    rng = np.random.default_rng(seed)
    fine = rng.integers(4, size=600)
    centres = 5.0 * (fine[:, None] // 2) + 2.2 * (fine[:, None] == np.arange(8) % 4)
    table = centres + 0.7 * rng.normal(size=(600, 1)) + rng.normal(size=(600, 8))
    model = fit(table)
    listed = [model.labels_[:, 0], *model.alternatives(table).to_numpy().T]
    assert len(listed) <= 3
    assert max(ari(fine // 2, each) for each in listed) > 0.95
    assert max(ari(fine, each) for each in listed) > 0.85
    assert max(ari(*pair) for pair in combinations(listed, 2)) < 0.81


def test_a_trend_is_cut_along_its_trait():
    rng = np.random.default_rng(0)
    trait = rng.normal(size=800)
    table = trait[:, None] + 0.6 * rng.normal(size=(800, 6))
    cuts = fit(table).alternatives(table)
    assert 2 <= cuts.shape[1] <= 3
    assert cuts.columns.str.startswith("trend_0_in_").all()
    assert abs(np.corrcoef(trait, cuts["trend_0_in_2"])[0, 1]) > 0.7


@pytest.mark.parametrize(
    "kind", [truths.hidden, truths.tilted, truths.shapes], ids=lambda kind: kind.__name__
)
def test_the_grouping_survives_the_loss_of_a_tenth_of_the_rows(kind):
    table = kind(np.random.default_rng(3), 300).table
    whole = fit(table).labels_[:, 0]
    for seed in range(2):
        rows = np.random.default_rng(seed).permutation(300)[:270]
        assert ari(whole[rows], fit(table.iloc[rows]).labels_[:, 0]) > 0.9

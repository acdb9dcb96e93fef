import numpy as np
import pandas as pd
import pytest

from multipartition import MultiPartitionClustering


@pytest.fixture(scope="module")
def mixed():
    rng, size = np.random.default_rng(0), 600
    z = rng.random(size) < 0.4
    table = pd.DataFrame(rng.normal(size=(size, 3)) + 5 * z[:, None], columns=["a", "b", "c"])
    table = table.assign(
        twin=-2 * table["a"],
        stars=rng.integers(1, 4, size) + 2 * z,
        pets=np.where(z, rng.choice(["cat;dog", "dog"], size), rng.choice(["cat", "cat;fish", "fish"], size)),
        town=[f"t{k:02}" for k in rng.integers(40, size=size)],
        id=[f"row{k}" for k in range(size)],
    )
    return MultiPartitionClustering(column_types={"pets": "choices"}, random_state=0).fit(table)


def test_draws_follow_through_the_clusters(classes, survey):
    drawn = classes.sample(20_000, given={"q0": 1, "q3": "1"})
    assert (drawn[["q0", "q3"]] == 1).all(axis=None)
    np.testing.assert_allclose(drawn.mean(), survey.query("q0 == q3 == 1")[drawn.columns].mean(), atol=0.04)


def test_draws_follow_through_a_trait(correlated):
    drawn = correlated[2].sample(5_000, given={"x4": 1.0})  # which says nothing of the group
    assert (drawn["x0"] + drawn["x1"]).mean() / 2 == pytest.approx(1 / (1 + 0.6**2), abs=0.12)


@pytest.mark.parametrize("given", [{"twin": -10.0}, {"pets": "dog"}, {"stars": 5}])
def test_any_kind_of_column_can_be_held(mixed, given):
    drawn = mixed.sample(300, given=given)
    assert drawn[list(given)].drop_duplicates().to_dict("records") == [given]
    assert drawn["b"].mean() == pytest.approx(5, abs=0.4)


def test_a_pooled_level_comes_back_as_given(mixed):
    rare = next(column for column in mixed._model().schema.columns if column.name == "town").pooled[-1]
    assert set(mixed.sample(5, given={"town": rare})["town"]) == {rare}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"d": 1}, "'d', which is not a column"),
        ({"id": "row1"}, "set aside"),
        ({"a": "tall"}, "that column has numbers"),
        ({"a": [1, 2]}, "one value"),
        ({"a": np.nan}, "one value"),
        ({"stars": 2.5}, "whole numbers"),
        ({"stars": 9}, "has '1', '2', '3', '4', '5'"),
        ({"town": "Rome"}, "that column has 't"),
        ({"pets": "dog;horse"}, "that column has '"),
        ("a=1", "must map columns"),
    ],
)
def test_mistakes_are_explained(mixed, given, message):
    with pytest.raises(ValueError, match=message):
        mixed.sample(given=given)


def test_a_value_beyond_the_data_brings_a_warning(mixed):
    with pytest.warns(UserWarning, match="outside the range"):
        assert mixed.sample(3, given={"b": 100})["b"].tolist() == [100] * 3

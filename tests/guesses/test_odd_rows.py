"""Copies, straight lines, picks and "not asked" codes, and their look-alikes. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from guesses.typed import answers, typed

from multipartition import MultiPartitionClustering
from multipartition.engine.threads import Threads
from multipartition.fitting.training import row_notices, training_of

pytestmark = pytest.mark.filterwarnings("ignore:Column")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def notices(table, weights=None):
    return " ".join(row_notices(training_of(table, weights, None, np.random.default_rng(0), Threads()), ()))


def noise(rng, n_rows=200):
    return pd.DataFrame(rng.normal(size=(n_rows, 6))).add_prefix("x")


def joined(rng, table):
    return table.loc[table.index.repeat(rng.integers(1, 6, len(table)))].sample(frac=1, random_state=0)


@pytest.mark.parametrize("people", [noise, lambda rng: answers(rng, n_rows=200, n_columns=12)])
def test_rows_that_a_join_repeated_are_counted(rng, people):
    table = joined(rng, people(rng))
    share = f"{table.duplicated().mean():.0%} of the rows repeat an earlier row"
    assert f"{share} exactly" in notices(table)
    orders = table.assign(amount=rng.lognormal(size=len(table)), shop=rng.choice(["web", "town"], len(table)))
    assert f"{share} in {table.columns[0]!r}" in notices(orders)


def test_a_fit_warns_of_copies_and_records_it(rng):
    with pytest.warns(UserWarning, match="drop_duplicates"):
        model = MultiPartitionClustering(n_clusters=1).fit(pd.concat([noise(rng)] * 2))
    assert "50% of the rows repeat" in " ".join(model.summary()["warnings"])


@pytest.mark.filterwarnings("error:.*repeat an earlier row")
def test_totals_and_dummies_do_not_make_natural_repeats_look_like_copies(rng):
    table = answers(rng, n_columns=4).assign(region=rng.choice(["north", "south", "east"], 600))
    table = table.assign(total=table.iloc[:, :4].sum(axis=1), mean=table.iloc[:, :4].mean(axis=1))
    model = MultiPartitionClustering(random_state=0).fit(pd.get_dummies(table))
    assert table.duplicated().mean() > 0.2 and "repeat an" not in " ".join(model.summary()["warnings"])


@pytest.mark.parametrize(("n_columns", "slip"), [(4, 0.2), (10, 0.1), (30, 0.02), (12, 0.0)])
def test_patterns_that_repeat_by_nature_are_no_copies(rng, n_columns, slip):
    types = rng.integers(2, size=(5, n_columns))
    assert not notices(types[rng.integers(5, size=3_000)] ^ (rng.random((3_000, n_columns)) < slip))
    assert not notices(answers(rng, n_rows=3_000, n_columns=n_columns))


def test_counts_are_no_copies(rng):
    assert not notices(noise(rng), rng.integers(1, 6, 200))


@pytest.mark.parametrize("in_words", [False, True])
def test_straight_lines_are_counted(rng, in_words):
    table = pd.concat([answers(rng, n_columns=6).add_prefix(name) for name in "abc"], axis=1)
    assert not notices(table)
    table.iloc[:60] = np.repeat(rng.integers(3, 6, (60, 1)), 18, axis=1)
    table = table.mask(rng.random(table.shape) < 0.02).assign(schooling=rng.integers(1, 6, 600))
    words = dict(enumerate(["Never", "Rarely", "Sometimes", "Often", "Always"], start=1))
    table = table.apply(lambda cells: cells.map(words)) if in_words else table
    assert "10% of the rows give the same answer" in notices(table)


def test_people_with_no_symptom_are_no_straight_liners(rng):
    symptoms = np.digitize(rng.normal(size=(1_000, 1)) + 0.6 * rng.normal(size=(1_000, 12)), [0.6, 1.2, 1.8])
    assert (symptoms == 0).all(axis=1).mean() > 0.3 and not notices(symptoms)


def picked(rng, appeal):
    """Best, second best and worst, where `appeal` is (rows, brands)."""
    order = (appeal + rng.gumbel(size=appeal.shape)).argsort(axis=1)
    return pd.DataFrame(1 + order[:, [-1, -2, 0]], columns=["best", "second", "worst"])


@pytest.mark.parametrize("spelled", [int, "brand {}".format])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_picks_of_one_population_keep_only_the_first_say(rng, spelled, spread):
    table = picked(rng, np.tile(np.linspace(0, spread, 6), (1_200, 1))).map(spelled)
    table.insert(1, "why", rng.choice(["price", "taste", "habit"], 1_200))
    columns, said = typed(table)
    assert [name for name, column in columns.items() if column.silent] == ["second", "worst"]
    assert "never the same pick as 'best'" in said[0]


def test_picks_that_show_segments_keep_their_say(rng):
    columns, said = typed(picked(rng, 2.0 * (rng.integers(2, size=(1_200, 1)) == np.arange(6) % 2)))
    assert not any(column.silent for column in columns.values()) and "none repeats in a row" in said[0]


def test_a_reversed_question_is_no_pick(rng):
    ratings = answers(rng, high=4)
    columns, said = typed(ratings.assign(reversed=5 - ratings["q7"]))
    assert not said and not any(column.silent for column in columns.values())


@pytest.mark.parametrize("sixes", ["together", "scattered", "none"])
@pytest.mark.parametrize("code", [6, 7])
def test_not_asked_is_missing_despite_other_codes_and_blanks(rng, code, sixes):
    table, other_form = answers(rng, n_rows=1_500), rng.random(1_500) < 0.5
    if sixes != "none":
        table = table.mask(
            np.broadcast_to(rng.random((1_500, 1 if sixes == "together" else 8)) < 0.1, table.shape),
            13 - code,
        )
    table.loc[other_form] = code
    table = table.mask(rng.random(table.shape) < 0.004, 9).mask(rng.random(table.shape) < 0.01)
    for name, column in typed(table)[0].items():
        numbers = column.encode(table[name])
        assert np.isnan(numbers[table[name] == code]).all() and not np.isnan(numbers[table[name] <= 5]).any()
        assert sixes != "together" or np.isnan(numbers[table[name] == 13 - code]).all()

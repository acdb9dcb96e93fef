"""Patterns that come from how a table was made, and look-alikes that are real. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from guesses.typed import answers, measures, said_by, typed
from sklearn.metrics import homogeneity_score

from multipartition import MultiPartitionClustering


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fit(table):
    return said_by(lambda: MultiPartitionClustering(random_state=0).fit(table))[0]


def noted(table, topic):
    """The columns that have `topic` on record. The one warning about them must name the first."""
    columns, said = typed(table)
    names = [name for name, column in columns.items() if topic in dict(column.guesses)]
    assert not names or sum(repr(names[0]) in line for line in said) == 1
    return names


def ranks_of(liking):
    return pd.DataFrame(1 + (-liking).argsort(axis=1).argsort(axis=1)).add_prefix("rank_")


def segments(rng, n_options):
    groups = rng.choice(3, 600, p=[0.5, 0.3, 0.2])
    return 3 * (groups[:, None] == np.arange(n_options) % 3) + rng.normal(size=(600, n_options)), groups


@pytest.mark.parametrize("factor", [1e3, 1e7])
def test_wild_rows_make_no_copies_and_hide_no_total(rng, factor):
    table = measures(rng)[0]
    table["total"] = (table["m0"] + table["m1"] + table["m2"]).round(2)
    table.iloc[[17, 300]] *= factor * rng.uniform(1, 2, (2, 7))
    assert list(fit(table).summary()["derived_columns"]) == ["total"]


def test_two_rare_flags_are_no_dummies(rng):
    offer = rng.choice(3, 2500, p=[0.86, 0.07, 0.07])
    table = pd.DataFrame({"took_a": offer == 1, "took_b": offer == 2, "x": rng.normal(size=2500)})
    assert not fit(table).summary()["derived_columns"]


@pytest.mark.parametrize("names", [["a", "b", "c"], ["q_a", "q_b", "q_c"]])
@pytest.mark.parametrize("design", ["ballots", "follow-ups", "ballots that barely overlap"])
def test_questions_not_asked_together_are_no_dummies(rng, design, names):
    yes, ballot = rng.random((900, 3)) < 0.4, rng.integers(3, size=(900, 1))
    asked = yes.cumsum(axis=1) == yes if design == "follow-ups" else ballot == np.arange(3)
    if design == "ballots that barely overlap":
        yes[:3], asked[:3] = np.eye(3), True
    table = pd.DataFrame(np.where(asked, yes, np.nan), columns=names)
    for columns in (names, names[:2]):
        assert not fit(table[columns].assign(x=rng.normal(size=900))).summary()["derived_columns"]


@pytest.mark.parametrize("gaps", ["rows", "cells"])
def test_dummies_with_gaps_are_found_beside_a_question_of_another_ballot(rng, gaps):
    dummies = pd.get_dummies(rng.choice(list("abcde"), 900), drop_first=True, dtype=float)
    elsewhere = np.arange(900) < 300
    blank = elsewhere[:, None] | (rng.random(dummies.shape) < (0.1 if gaps == "cells" else 0))
    table = dummies.mask(blank).assign(other=np.where(elsewhere, rng.integers(2, size=900), np.nan))
    assert list(fit(table.assign(x=rng.normal(size=900))).summary()["derived_columns"]) == list(dummies)


@pytest.mark.parametrize("n_options", [3, 4, 5, 10])
@pytest.mark.parametrize("popularity", [0, 1.5])
def test_rankings_of_one_population_have_no_say(rng, n_options, popularity):
    ranks = ranks_of(np.linspace(0, popularity, n_options) + rng.gumbel(size=(600, n_options)))
    by_place = (
        pd.DataFrame(ranks.to_numpy().argsort(axis=1)).map("abcdefghij".__getitem__).add_prefix("place_")
    )
    for table in (ranks, ranks - 1, by_place):
        assert noted(answers(rng).join(table), "ranking") == list(table)


def test_rankings_hold_clusters_only_if_they_have_segments(rng):
    assert fit(ranks_of(rng.random((600, 5)))).n_clusters_ == ()
    liking, groups = segments(rng, 9)
    assert homogeneity_score(groups, fit(ranks_of(liking)).labels_[:, 0]) > 0.9
    assert len(noted(ranks_of(segments(rng, 4)[0]), "ranking with segments")) == 4


@pytest.mark.parametrize(
    "names",
    [
        ["StartDate", "EndDate", "Duration (in seconds)", "Progress"],
        ["Start time", "Completion time", "time_taken", "finished"],
        ["Beginn", "Ende", "Dauer", "lastpage"],
    ],
)
def test_a_platforms_log_is_set_aside_but_the_times_of_trips_are_not(rng, names):
    start = pd.Timestamp("2024-03-04") + pd.to_timedelta(rng.integers(10**6, size=600), "s")
    seconds = rng.lognormal(6, 0.5, 600).astype(int)
    cells = [start, start + pd.to_timedelta(seconds, "s"), seconds, rng.choice([40, 100], 600)]
    log = pd.DataFrame(dict(zip(names, cells, strict=True)))
    survey = log.join(answers(rng)).assign(born=pd.Timestamp("1970") + pd.to_timedelta(seconds * 9, "D"))
    assert noted(survey, "platform") == names
    assert typed(survey, {names[2]: "continuous"})[0][names[2]].kind == "continuous"
    assert noted(log.iloc[:, :3].join(measures(rng)[0]), "platform") == []


@pytest.mark.parametrize("name", ["person_id", "PatientID", "subject"])
@pytest.mark.parametrize("spelled", [int, "P{}".format])
def test_an_id_that_repeats_is_named(rng, name, spelled):
    table = measures(rng)[0].assign(region_id=rng.integers(5, size=600))
    for rows_each, expected in ((1, []), (2, [name]), (5, [name])):
        ids = [spelled(1000 + row // rows_each) for row in range(600)]
        assert noted(table.assign(**{name: ids}), "repeated ID") == expected


@pytest.mark.parametrize(
    "filler",
    [lambda t: t.mean(), lambda t: t.mean().round(1), lambda t: t.median()],
    ids=["mean", "rounded", "median"],
)
def test_filled_gaps_are_named(rng, filler):
    gapped = measures(rng)[0].mask(rng.random((600, 6)) < 0.1)
    assert noted(gapped.fillna(filler(gapped)), "filled gaps") == list(gapped)


def test_a_mean_among_ratings_is_named_but_other_common_values_are_not(rng):
    gapped = answers(rng).mask(rng.random((600, 8)) < 0.1)
    assert noted(gapped.fillna(gapped.mean()), "filled gaps") == list(gapped)
    often = rng.random(600) < 0.4
    table = {
        "change": rng.normal(size=600).round(2) * often,
        "hours": np.where(often, 40, rng.integers(5, 60, 600)),
        "age": rng.normal(40, 6, 600).round(),
    }
    assert noted(table, "filled gaps") == []


def test_blanks_that_tell_are_named_but_skips_and_forms_are_not(rng):
    liking = segments(rng, 9)[0]
    ranks, spending = ranks_of(liking), pd.DataFrame(np.exp(liking)).add_prefix("spent_")
    for table in (ranks.where(ranks <= 3), spending.where(liking > 1.5)):
        assert noted(table, "telling blanks") == list(table)
    at_random, forms = rng.random((600, 8)) < 0.3, (rng.random((600, 1)) < 0.5) == (np.arange(8) < 4)
    for blanks in (
        at_random,
        forms,
        (rng.random((600, 8)) < 0.05) | forms,
        rng.integers(12, size=(600, 1)) < np.arange(8),
    ):
        assert noted(answers(rng).mask(blanks), "telling blanks") == []


@pytest.mark.parametrize(
    ("name", "mean"), [("weight", 1.02), ("WTSSALL", 1), ("final_wgt", 5000), ("v17", 1)]
)
def test_weights_are_named_but_body_weight_is_not(rng, name, mean):
    weights = rng.lognormal(0, 0.4, 600)
    table = answers(rng).assign(
        **{name: mean * weights / weights.mean()}, body_weight=rng.normal(75, 12, 600)
    )
    assert noted(table, "weights") == [name]

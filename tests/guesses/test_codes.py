"""Numbers that give no answer, and real values that resemble them. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from guesses.typed import answers, measures, said_by, typed

from multipartition import MultiPartitionClustering, load


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def gaps_in(table):
    columns, said = typed(table)
    return np.column_stack([np.isnan(columns[name].encode(table[name])) for name in table]), said


@pytest.mark.parametrize(
    ("low", "high", "codes"),
    [
        (1, 5, [-1]),
        (1, 5, [9]),
        (1, 7, [9]),
        (1, 4, [8, 9]),
        (1, 2, [7, 8, 9]),
        (1, 2, [-1]),
        (0, 1, [9]),
        (0, 10, [-1]),
        (0, 4, [-1]),
        (-2, 2, [9]),
        (1, 5, [-9, -8, -2, -1]),
        (1, 5, [-1, 9, 99]),
    ],
)
def test_a_value_apart_from_many_scales_is_missing(rng, low, high, codes):
    table = answers(rng, low, high)
    skips = rng.random(table.shape) < 0.06
    gaps, said = gaps_in(table.mask(skips, rng.choice(codes, table.shape)))
    assert np.array_equal(gaps, skips)
    assert all(str(code) in " ".join(said) for code in codes)


@pytest.mark.parametrize("code", [-1, -999.25, 32767, 9999.9])
def test_a_value_apart_from_many_measurements_is_missing(rng, code):
    table = measures(rng)[0]
    skips = rng.random(table.shape) < 0.05
    assert np.array_equal(gaps_in(table.mask(skips, code))[0], skips)


def test_a_known_code_counts_in_a_single_cell_but_not_where_it_is_an_answer(rng):
    table = answers(rng).mask(rng.random((600, 8)) < 0.05, rng.choice([-1, 9], (600, 8)))
    table = table.assign(
        once=[9, *rng.integers(1, 4, 599)],
        age=[-1, *rng.integers(18, 90, 599)],
        member=[-1, *rng.integers(0, 2, 599)],
        nine_steps=rng.integers(1, 10, 600),
        sign=rng.integers(-1, 2, 600),
        ticked=rng.choice([-1, 1], 600),
        degrees=rng.integers(-5, 30, 600),
    )
    assert gaps_in(table)[0][:, 8:].sum(axis=0).tolist() == [1, 1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "steps",
    [
        range(1, 10),
        range(-1, 2),
        range(-1, 4),
        range(-3, 4),
        [-1, 1],
        [-2, -1, 1, 2],
        [-2, 0, 2],
        [0, 1, 3],
        [1, 2, 4, 5],
        [1, 2, 8, 9],
        [1, 2, 3, 5, 8],
        [0, 1, 2, 3, 4, 5, 10],
        [0, 25, 50, 75, 100],
    ],
)
def test_real_steps_stay_even_with_straight_liners(rng, steps):
    table = answers(rng, 0, len(steps) - 1).map(list(steps).__getitem__)
    table.iloc[:40], table.iloc[40:80] = steps[0], steps[-1]
    assert not gaps_in(table)[0].any()


def test_the_tails_of_many_counts_stay(rng):
    counts = rng.negative_binomial(1, rng.uniform(0.3, 0.8, 400), (200, 400))
    assert not gaps_in(pd.DataFrame(counts).add_prefix("gene"))[0].any()


@pytest.mark.parametrize("code", [0, 6, 9, 10, -2, "Not asked", "Not shown"])
def test_what_fills_the_same_rows_of_a_battery_was_not_asked(rng, code):
    table = answers(rng)
    if isinstance(code, str):
        table = table.map(["tea", "milk", "juice", "beer", "water", "wine"].__getitem__)
    unasked = (rng.random((600, 1)) < 0.5) == (np.arange(8) < 4)
    assert np.array_equal(gaps_in(table.mask(unasked, code))[0], unasked)


def test_real_zeros_and_copies_in_the_same_rows_stay(rng):
    spending = measures(rng)[0]
    spending.iloc[:200] = 0
    assert not gaps_in(spending)[0].any()
    one = answers(rng)["q0"]
    assert not gaps_in(pd.DataFrame({"a": one, "b": one, "c": one}))[0].any()


def test_codes_among_labelled_steps_are_missing(rng):
    table = answers(rng).replace({1: "1 - Not at all", 5: "5 - Very much"})
    skips = rng.random(table.shape) < 0.05
    assert np.array_equal(gaps_in(table.mask(skips, -1))[0], skips)


def test_a_chosen_type_keeps_the_code(rng):
    table = answers(rng).mask(rng.random((600, 8)) < 0.05, -1)
    for columns, _ in (typed(table, {"q0": "ordinal"}), typed(table, guess=False)):
        assert columns["q0"].encode(pd.Series([-1, -99])).tolist() == [-1, -99]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    rng, path = np.random.default_rng(1), tmp_path_factory.mktemp("codes") / "model.mpm"
    table = (
        measures(rng)[0]
        .join(answers(rng, n_columns=2))
        .assign(spent=rng.lognormal(3, 1, 600) * (rng.random(600) < 0.4))
    )
    MultiPartitionClustering(random_state=0).fit(table[:400]).save(path)
    return load(path), table[400:]


@pytest.mark.parametrize(
    ("code", "names"), [(-99, "m0 m1 q0"), (9999, "m0 m1 q0"), (-1, "q0 q1"), (9, "q0 q1")]
)
def test_codes_count_in_new_rows_that_are_the_first_to_have_them(fitted, rng, code, names):
    model, later = fitted
    skips = (rng.random(later.shape) < 0.3) & later.columns.isin(names.split())
    scores, (said,) = said_by(lambda: model.score_samples(later.mask(skips, code)))
    assert np.array_equal(scores, model.score_samples(later.mask(skips)))
    assert all(word in said for word in [str(code), *names.split()])
    filled = said_by(lambda: model.impute(later.mask(skips, code)))[0]
    assert np.allclose(filled, model.impute(later.mask(skips)))


@pytest.mark.parametrize(
    ("name", "factor", "shift"),
    [
        ("m0", 100, 0),
        ("m0", 0.01, 0),
        ("m0", 1, -500),
        ("spent", 1000, 0),
        ("spent", 0.001, 0),
        ("q0", 20, 0),
        ("q0", 1, -3),
    ],
)
def test_new_rows_on_another_scale_are_named(fitted, name, factor, shift):
    model, later = fitted
    said = said_by(lambda: model.predict(later.assign(**{name: later[name] * factor + shift})))[1]
    assert any(name in line and "convert" in line for line in said)


def test_ordinary_new_rows_bring_no_warning(fitted):
    model, later = fitted
    pieces = [
        later,
        later.nlargest(20, "m0"),
        later[later["spent"] == 0],
        *(later[k : k + 1] for k in range(60)),
    ]
    assert said_by(lambda: [model.predict(piece) for piece in pieces])[1] == []

"""A table gives the same answers in memory and on Dask, however it is divided."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from multipartition import MultiPartitionClustering, read_table
from multipartition._command.cluster import lazy_frame
from multipartition._command.label_table import fitted_tables
from multipartition.explain import resampling
from multipartition.files.parquet import ParquetTable
from multipartition.fitting import training

N_ROWS = 240
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def simulated(seed=0):
    rng = np.random.default_rng(seed)
    group, rows = rng.integers(2, size=N_ROWS), np.arange(N_ROWS)
    last = rows == N_ROWS - 1
    return pd.DataFrame(rng.normal(6 * group[:, None], size=(N_ROWS, 3)), columns=list("abc")).assign(
        line=rows + 1,
        broken_line=rows + last,
        user_id=rng.permutation(N_ROWS) * 7,
        code=[f"c{k}" for k in rng.permutation(N_ROWS)],
        rare_level=np.where(last, "other", rng.choice(["yes", "no"], N_ROWS)),
        rare_flag=last,
        thirteenth=np.where(last, 12, rows % 12),
        late=np.where(rows < 150, np.nan, rng.integers(5, size=N_ROWS)),
        nullable=pd.array(np.where(last, None, rng.integers(50, size=N_ROWS)), "Int64"),
        kind=pd.Categorical(rng.choice(list("zyx"), N_ROWS), list("zyx"), ordered=True),
        day=pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(400, size=N_ROWS), "D"),
    )


WEIGHTS = {
    "none": None,
    "counts": lambda rng: rng.integers(4, size=N_ROWS).astype(float),
    "survey": lambda rng: rng.lognormal(5, 0.5, N_ROWS),
    "whole at first": lambda rng: np.append(np.ones(N_ROWS - 1), 1.5),
}
INDEXES = {
    "plain": lambda table: table,
    "shuffled": lambda table: table.set_axis(np.arange(N_ROWS)[::-1] ** 2),
    "named range": lambda table: table.rename_axis("person"),
    "nameless text": lambda table: table.set_axis([f"r{k}" for k in range(N_ROWS)]),
    "two levels": lambda table: table.assign(wave=np.arange(N_ROWS) % 2).set_index(["wave", "a"], drop=False),
}


def fitted(table, weighted):
    model = MultiPartitionClustering(random_state=0, n_init=1, column_types={"w": "ignore"})
    return model.fit(table, sample_weight=table["w"] if weighted else None)


@settings(
    max_examples=10,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking would take minutes
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    seed=st.integers(0, 99),
    extras=st.sets(st.sampled_from(list(simulated())[3:]), min_size=2),
    weights=st.sampled_from(list(WEIGHTS)),
    index=st.sampled_from(list(INDEXES)),
    cuts=st.lists(st.integers(0, N_ROWS), max_size=3).map(sorted),
    name=st.sampled_from(["part.{}.parquet", "{}_0", "year=20{}/data.pq"]),
    sample_rows=st.sampled_from([100, 25_000]),
)
def test_both_routes_give_the_same_types_ids_and_clusters(
    tmp_path_factory, monkeypatch, seed, extras, weights, index, cuts, name, sample_rows
):
    monkeypatch.setattr(training, "SAMPLE_ROWS", sample_rows)
    make, folder = WEIGHTS[weights], tmp_path_factory.mktemp("parts")
    table = simulated(seed)[[*"abc", *sorted(extras)]].assign(
        w=make(np.random.default_rng(seed)) if make else 1
    )
    table = INDEXES[index](table).drop(columns="wave", errors="ignore")
    for number, (start, stop) in enumerate(zip([0, *cuts], [*cuts, N_ROWS], strict=True), 9):
        (path := folder / name.format(number)).parent.mkdir(exist_ok=True)
        part = table.iloc[start:stop]
        part.drop(columns=["late"] if stop <= 150 else [], errors="ignore").to_parquet(path)

    whole, lazy = read_table(folder), lazy_frame(ParquetTable.of(folder))
    assert whole["b"].tolist() == table["b"].tolist()
    here, there = fitted(whole, make), fitted(lazy, make)
    assert here._model().schema == there._model().schema
    assert np.array_equal(here.labels_, there.labels_.compute())
    written = [
        pd.concat(fitted_tables(model._model(), rows)["labels.csv"])
        for model, rows in ((here, whole), (there, lazy.compute()))
    ]
    pd.testing.assert_frame_equal(*written, atol=1e-4)


@pytest.mark.parametrize("divided", [lambda table: table, lambda table: dd.from_pandas(table, 3)])
def test_what_the_sample_misses_still_shapes_the_types(monkeypatch, divided):
    table = simulated().drop(columns="broken_line").assign(w=1)
    from_all_rows = fitted(divided(table), False)._model().schema
    monkeypatch.setattr(training, "SAMPLE_ROWS", 60)
    assert fitted(divided(table), False)._model().schema == from_all_rows
    assert from_all_rows.id_column == "line"


@pytest.fixture(scope="module")
def table():
    return simulated()[[*"abc", "rare_level", "day"]].assign(w=np.arange(N_ROWS) % 3)


@pytest.fixture(scope="module")
def model(table):
    return fitted(table, True)


def test_crosstab_score_and_report_take_dask_tables(table, model, tmp_path):
    lazy = dd.from_pandas(table, 3)
    for name in ("a", "day", "rare_level"):
        assert model.crosstab(lazy, name).equals(model.crosstab(table, name))
        assert model.crosstab(lazy, lazy[name]).equals(model.crosstab(table, name))
    expected = np.average(model.score_samples(table), weights=table["w"])
    for weights in (lazy["w"], table["w"], lazy["w"].repartition(npartitions=2)):
        assert model.score(lazy, sample_weight=weights) == pytest.approx(expected)
    model.report(tmp_path / "lazy.html", lazy)
    model.report(tmp_path / "whole.html", table)
    assert (tmp_path / "lazy.html").read_bytes() == (tmp_path / "whole.html").read_bytes()


@pytest.mark.parametrize(("listed_rows", "scale"), [(10**6, 1), (10, 1), (10, 0.3)])
def test_stability_takes_dask_tables(table, model, monkeypatch, listed_rows, scale):
    monkeypatch.setattr(resampling, "_LISTED_ROWS", listed_rows)
    here, there = (
        model.stability(rows, n_resamples=3, sample_weight=rows["w"] * scale)
        for rows in (table, dd.from_pandas(table, 3))
    )
    pd.testing.assert_frame_equal(here.clusters, there.clusters)
    assert (here.clusters["jaccard"] > 0.95).all() and (here.clusters["low"] < here.clusters["high"]).all()


def test_errors_name_the_row_of_the_whole_table(table):
    bad = table.assign(w=np.where(np.arange(N_ROWS) == 200, -1, 1))
    with pytest.raises(ValueError, match="position 200"):
        fitted(dd.from_pandas(bad, 3), True)
    with pytest.raises(ValueError, match="row 201"):
        fitted(dd.from_pandas(bad.assign(w=1, day=np.where(bad["w"] < 0, np.inf, 1)), 3), False)
    with pytest.raises(ValueError, match="empty"):
        fitted(dd.from_pandas(table[:0], 1), False)

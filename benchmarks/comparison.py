"""This library and its peers on the same labelled tables."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cases
import numpy as np
import pandas as pd
import peers
from outcomes import timed_fit
from reporting import RESULTS, print_table, write_whole
from sklearn import datasets

OURS = "multipartition"


def _ours(table: pd.DataFrame, seconds: float) -> peers.Found:
    return peers.Found(timed_fit(table, n_jobs=-1)[0].labels_.T.tolist(), False)


METHODS: dict[str, Callable[[pd.DataFrame, float], peers.Found]] = {
    OURS: _ours,
    "Lace": peers.lace,
    "StepMix": peers.stepmix,
    "GaussianMixture": peers.gaussian_mixture,
}


def real_tables(folder: Path | None) -> Iterator[tuple[str, cases.Case]]:
    for path in sorted(folder.glob("*.csv.gz")) if folder else ():
        name = path.name.removesuffix(".csv.gz")
        if (case := cases.public(name, path.parent)).labels.shape[1]:
            yield name, case
    for name in ("iris", "wine", "breast_cancer", "digits"):
        table, labels = getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
        yield name, cases.Case(table, labels.to_numpy()[:, None])


def simulated_tables() -> Iterator[tuple[str, cases.Case]]:
    yield "simulated paper", cases.paper(400, 6, "student", 0.05, 0)
    for kind in ("skewed", "mixed", "correlated"):
        yield f"simulated {kind}", cases.stress(kind, 0)


def compare(folder: Path | None, limit: float, rerun: list[str], only: list[str] | None) -> None:
    """Peers are read from earlier runs with the same limit unless named in `rerun`; ours is always fitted."""
    real = dict(real_tables(folder))
    tables = {name: case for name, case in (*real.items(), *simulated_tables()) if not only or name in only}
    timed_fit(cases.stress("mixed", 0).table)  # loads the compiled code
    runs = {
        name: [_run(method, name, case, limit, method in (OURS, *rerun)) for method in METHODS]
        for name, case in tables.items()
    }

    def scores(title: str, score: Callable[[np.ndarray, Any], float]) -> None:
        found = {n: [score(tables[n].labels, run["partitions"]) for run in runs[n]] for n in tables}
        rows = [
            [
                name,
                *(f"{s:.2f}" + "†" * run["stopped"] for s, run in zip(found[name], runs[name], strict=True)),
            ]
            for name in tables
        ]
        if of_real := [found[name] for name in tables if name in real]:
            rows.append(["mean of the real tables", *(f"{mean:.2f}" for mean in np.mean(of_real, axis=0))])
        print_table(title, ["table", *METHODS], rows)

    scores(
        "Mean row ARI over the labelled partitions; one that is not found scores 0. "
        f"† marks the best model at the limit of {limit:g} s.",
        cases.row_ari,
    )
    scores(
        "ARI of the one partition found best, which is fair to StepMix and GaussianMixture: they return one.",
        lambda truth, found: max((cases.ari(t, f) for t in truth.T for f in found), default=0.0),
    )
    print_table(
        "Clusters in each partition, and seconds. StepMix and GaussianMixture have one thread, "
        "the others every core.",
        ["table", "rows x columns", "labelled", *METHODS],
        (
            [name, "{} x {}".format(*case.table.shape), _counts(case.labels.T)]
            + [f"{_counts(run['partitions'])} ({run['seconds']:.1f} s)" for run in runs[name]]
            for name, case in tables.items()
        ),
    )


def _run(method: str, name: str, case: cases.Case, limit: float, afresh: bool) -> dict[str, Any]:
    path = RESULTS / "peers" / f"{limit:g}s" / method / f"{name}.json"
    if afresh or not path.exists():
        start = time.perf_counter()
        found = METHODS[method](case.table, limit)
        write_whole(path, json.dumps(found._asdict() | {"seconds": time.perf_counter() - start}))
    return json.loads(path.read_text())


def _counts(partitions: Any) -> str:
    counts = [str(len(set(labels))) for labels in partitions]
    return f"{len(counts)} partitions" if len(counts) > 5 else ", ".join(counts) or "none"

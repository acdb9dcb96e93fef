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
from real_tables import SOURCES, labelled, leading_ari
from reporting import RESULTS, print_table, write_whole

OURS = "multipartition"


def _ours(table: pd.DataFrame, seconds: float) -> peers.Found:
    return peers.Found(timed_fit(table, n_jobs=-1)[0].labels_.T.tolist(), False)


METHODS: dict[str, Callable[[pd.DataFrame, float], peers.Found]] = {
    OURS: _ours,
    "k-means": peers.k_means,
    "mclust": lambda table, seconds: peers.mclust(table, 4 * seconds),  # it has no best model so far
    "StepMix": peers.stepmix,
    "Lace": peers.lace,
}


def simulated_tables() -> Iterator[tuple[str, cases.Case]]:
    yield "simulated paper", cases.paper(400, 6, "student", 0.05, 0)
    for kind in ("skewed", "mixed", "correlated"):
        yield f"simulated {kind}", cases.stress(kind, 0)


def compare(folder: Path | None, limit: float, rerun: list[str], only: list[str] | None) -> None:
    """Peers are read from earlier runs with the same limit unless named in `rerun`; ours is always fitted."""
    real = dict(labelled(folder)) if folder else {}
    tables = {name: case for name, case in (*real.items(), *simulated_tables()) if not only or name in only}
    timed_fit(cases.stress("correlated", 0).table)  # loads the compiled code
    runs = {
        name: {method: _run(method, name, case, limit, method in (OURS, *rerun)) for method in METHODS}
        for name, case in tables.items()
    }
    scores = pd.DataFrame(
        {n: {m: _score(m, tables[n], run["partitions"]) for m, run in runs[n].items()} for n in tables}
    ).T
    rows = [
        [name, *(_cell(scores.loc[name, m], run) for m, run in runs[name].items()), SOURCES.get(name, "")]
        for name in tables
    ]
    if len(of_real := scores[scores.index.isin(real)]):
        for title, part in (("all", of_real.dropna(axis=1)), ("those mclust finished", of_real.dropna())):
            means = part.mean().reindex(list(METHODS))
            rows.append(
                [f"mean of {title} ({len(part)})", *(f"{mean:.2f}".replace("nan", "") for mean in means), ""]
            )
    print_table(
        f"Row ARI. † marks the best model at the limit of {limit:g} s, or no mclust in four times that.",
        ["table", *METHODS, "source"],
        rows,
    )
    print_table(
        "Clusters in each partition, and seconds. StepMix and mclust have one thread, the others every core.",
        ["table", "rows x columns", "labelled", *METHODS],
        (
            [name, "{} x {}".format(*case.table.shape), _counts(case.labels.T)]
            + [f"{_counts(run['partitions'])} ({run['seconds']:.1f} s)" for run in runs[name].values()]
            for name, case in tables.items()
        ),
    )


def _score(method: str, case: cases.Case, partitions: list[list[int]]) -> float:
    if method == "mclust" and not partitions:
        return np.nan
    # Lace's views come in no order, so all of them count.
    return (cases.row_ari if method == "Lace" else leading_ari)(case.labels, partitions)


def _cell(score: float, run: dict[str, Any]) -> str:
    return ("" if np.isnan(score) else f"{score:.2f}") + "†" * run["stopped"]


def _run(method: str, name: str, case: cases.Case, limit: float, afresh: bool) -> dict[str, Any]:
    path = RESULTS / "peers" / f"{limit:g}s" / method / f"{name}.json"
    if afresh or not path.exists():
        start = time.perf_counter()
        found = METHODS[method](case.table, limit)
        write_whole(
            path, json.dumps(found._asdict() | {"seconds": found.seconds or time.perf_counter() - start})
        )
    return json.loads(path.read_text())


def _counts(partitions: Any) -> str:
    counts = [str(len(set(labels))) for labels in partitions]
    return f"{len(counts)} partitions" if len(counts) > 5 else ", ".join(counts) or "none"

"""Speed and memory beside each peer, as one Markdown table."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import cases
import joblib
import large_fit
import numpy as np
import pandas as pd
import peers
import truths
from machine_bound import look_up_and_count
from outcomes import outcome, timed_fit
from real_tables import corpus
from reporting import RESULTS, duration, megabytes, parser_of_parts, print_machine, print_table, write_whole
from threadpoolctl import threadpool_limits

from multipartition import KernelMixture
from multipartition.datasets import make_customers, make_paper
from multipartition.engine.rows import LocalRows, aligned_zeros
from multipartition.engine.threads import Threads
from multipartition.mixture.em import Mixture, from_posteriors, step
from multipartition.mixture.problem import Problem
from multipartition.mixture.settings import Settings
from multipartition.table.binning import level_bins

CORES = joblib.cpu_count()
_LEVELS, _COLUMNS, _CLASSES = 6, 12, 3
fresh_fit = cache(large_fit.in_fresh_process)


class Row(NamedTuple):
    work: str
    threads: int | str  # allowed to each side
    ours: str
    beside: str
    result: str
    target: str = ""


def fastest(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def an_iteration(fit: Callable[[int], object], extra: int, repeats: int) -> float:
    """The difference between a long fit and a short one, so that the set-up does not count."""
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.filterwarnings("ignore", ".*did not converge")
        fit(1)
        return (fastest(lambda: fit(1 + extra), repeats) - fastest(lambda: fit(1), repeats)) / extra


def times(slow: float, fast: float) -> str:
    return f"{slow / fast:,.{0 if slow > 20 * fast else 1}f}x"


def latent_classes(n_rows: int) -> tuple[Problem, Mixture]:
    data, rng = make_paper(n_rows, _COLUMNS, random_state=0), np.random.default_rng(0)
    codes = (data.table.iloc[:, :_COLUMNS].rank() - 1).to_numpy() * _LEVELS // n_rows
    rows = LocalRows(np.ascontiguousarray(codes, np.uint16), np.ones(n_rows), _LEVELS + 1, Threads(1))
    bins = [level_bins(np.arange(_LEVELS, dtype=float), ordered=False)] * _COLUMNS
    problem = Problem(rows, bins, Settings(smooth=False))
    return problem, from_posteriors(problem, problem.all_columns, rng.dirichlet(np.ones(_CLASSES), n_rows))


def iteration(shrink: int) -> Iterator[Row]:
    from stepmix import StepMix

    problem, mixture = latent_classes(n_rows := 100_000 // shrink)
    ours, codes = fastest(lambda: step(problem, mixture), 50), problem.local_rows.codes.astype(int)

    def peer(values: np.ndarray, **coding: Any) -> float:
        fixed = {"measurement": "categorical", "abs_tol": 0, "random_state": 0, "progress_bar": 0}
        return an_iteration(
            lambda n: StepMix(_CLASSES, max_iter=n, measurement_params=coding, **fixed).fit(values), 10, 2
        )

    one_hot = np.eye(_LEVELS)[codes].reshape(n_rows, -1)
    coding = {"integer_codes": False, "max_n_outcomes": _LEVELS, "total_outcomes": _LEVELS * _COLUMNS}
    work = f"one EM iteration, {n_rows:,} x {_COLUMNS}, {_CLASSES} classes"
    for name, theirs in (("StepMix", peer(codes)), ("StepMix on one-hot input", peer(one_hot, **coding))):
        yield Row(work, 1, duration(ours), f"{name} {duration(theirs)}", times(theirs, ours), "50x")


def inner_loop(shrink: int) -> Iterator[Row]:
    problem, mixture = latent_classes(n_rows := 100_000 // shrink)
    rows, table = problem.local_rows, aligned_zeros(mixture.lookup.table.shape)
    counts, per_cell = aligned_zeros(table.shape), 1e9 / rows.codes.size
    bound = fastest(lambda: look_up_and_count(rows.codes, table, counts), 50) * per_cell
    beside = f"look-ups and counts alone {bound:.2f} ns"
    for name, coded in (("a code a column", rows), ("columns packed", problem.rows)):
        ours = fastest(partial(coded.count, [(mixture.lookup, mixture.columns)]), 50) * per_cell
        work = f"a cell of the sweep, {n_rows:,} x {_COLUMNS}, {name}"
        yield Row(work, 1, f"{ours:.2f} ns", beside, times(ours, bound))


def refit(shrink: int) -> Iterator[Row]:
    data, bandwidth = make_paper(n_rows := 8_000 // shrink, random_state=0), 0.2
    table, start = data.table.iloc[:, :6], np.eye(3)[data.labels[:, 0]]
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "table.csv", index=False)
        command = [
            "Rscript",
            str(Path(__file__).with_name("mixtools_iteration.R")),
            str(path),
            str(bandwidth),
        ]
        em, msl = map(float, subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split())

    def seconds(method: str, rule: str | float) -> float:
        return an_iteration(lambda n: KernelMixture(3, method, rule, n, 0).fit(table, init=start), 100, 3)

    for method, name, theirs, target in (("em", "npEM", em, "2,000x"), ("msl", "npMSL", msl, "200x")):
        for rule in ("silverman", bandwidth):
            work, ours = f"one `{method}` iteration, {n_rows:,} x 6, bandwidth {rule}", seconds(method, rule)
            yield Row(work, 1, duration(ours), f"{name} {duration(theirs)}", times(theirs, ours), target)


def lace(shrink: int) -> Iterator[Row]:
    iterations, ours, theirs = peers.LACE_ITERATIONS // shrink, [], []
    for law in cases.LAWS:
        case = cases.paper(400, 12, law, 0.05, 0)
        best = min((outcome(case, n_jobs=CORES) for _ in range(3)), key=lambda found: found.seconds)
        ours.append((best.seconds, best.row_ari))
        peers.lace(case.table, 1)  # its import does not count
        start = time.perf_counter()
        found = peers.lace(case.table, iterations)
        theirs.append((time.perf_counter() - start, cases.row_ari(case.labels, found)))
    (our_time, our_ari), (their_time, their_ari) = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    yield Row(
        "default fit, 400 x 36, mean of the paper's three laws",
        CORES,
        f"{duration(our_time)}, ARI {our_ari:.2f}",
        f"Lace ({peers.LACE_CHAINS} chains of {iterations}) {duration(their_time)}, ARI {their_ari:.2f}",
        times(their_time, our_time),
        "30x, and more accurate",
    )


def stepmix(shrink: int) -> Iterator[Row]:
    from stepmix import StepMix

    case = large_fit.simulated(n_rows := 100_000 // shrink, 36)
    ours = min((outcome(case, n_jobs=CORES) for _ in range(2)), key=lambda found: found.seconds)
    parts = [case.table.loc[:, case.blocks == block].to_numpy() for block in range(3)]
    start = time.perf_counter()
    found = [
        StepMix(3, measurement="continuous", random_state=0, progress_bar=0).fit(x).predict(x) for x in parts
    ]
    theirs = time.perf_counter() - start
    yield Row(
        f"default fit, {n_rows:,} x 36",
        CORES,
        f"{duration(ours.seconds)}, ARI {ours.row_ari:.2f}",
        f"StepMix told the blocks and counts {duration(theirs)}, ARI {cases.row_ari(case.labels, found):.2f}",
        times(theirs, ours.seconds),
        "3x",
    )


def scaling(shrink: int) -> Iterator[Row]:
    n_rows = 1_000_000 // shrink
    large, small = fresh_fit(n_rows, 50, CORES), fresh_fit(n_rows // 10, 50, CORES)
    work = f"{n_rows:,} x 50 beside a tenth of the rows"
    slow, fast = large.seconds, small.seconds
    yield Row(f"time, {work}", CORES, duration(slow), duration(fast), times(slow, fast), "at most 11x")
    more, less = (max(fit.peak_bytes - fit.idle_bytes, 1) for fit in (large, small))
    work = f"memory above the idle process, {work}"
    yield Row(work, CORES, megabytes(more), megabytes(less), times(more, less), "at most 11x")


def million(shrink: int) -> Iterator[Row]:
    fit = fresh_fit(n_rows := 1_000_000 // shrink, 50, CORES)
    yield Row(f"default fit, {n_rows:,} x 50", CORES, duration(fit.seconds), "", _recovery(fit), "about 30 s")
    peak, table = fit.peak_bytes, fit.table_bytes
    work, beside = "its peak memory: the whole process, table included", f"the table {megabytes(table)}"
    result = f"{peak / table:.2f}x; {(peak - fit.idle_bytes) / table:.2f}x without the idle process"
    yield Row(work, CORES, megabytes(peak), beside, result, "at most 2x")


def wide(shrink: int) -> Iterator[Row]:
    fit = fresh_fit(500, n_columns := max(10_000 // shrink, 200), CORES, width=33)
    work, ours = f"default fit, 500 x {n_columns:,}, 99 useful columns", duration(fit.seconds)
    target = "about 60 s, blocks recovered, under 2 GB"
    yield Row(work, CORES, f"{ours}, peak {megabytes(fit.peak_bytes)}", "", _recovery(fit), target)


def correlated(shrink: int) -> Iterator[Row]:
    for n_rows, n_columns in ((2_000, 40), (20_000, 40), (200_000, 40), (2_000, 400)):
        case = truths.families(np.random.default_rng(0), max(n_rows // shrink, 300), n_columns)
        work = "families, {:,} x {:,}".format(*case.table.shape)
        yield Row(work, CORES, duration(timed_fit(case.table, n_jobs=CORES)[1]), "", "")
    n_rows = 1_000_000 // shrink
    fit, plain = fresh_fit(n_rows, 40, CORES, correlated=True), fresh_fit(n_rows, 40, CORES)
    work, beside = f"{n_rows:,} x 40 with five traits", f"no traits {duration(plain.seconds)}"
    yield Row(work, CORES, duration(fit.seconds), beside, times(fit.seconds, plain.seconds), "at most 5x")
    more = fit.peak_bytes - fit.idle_bytes
    work, beside = (
        "its memory above the idle process, table included",
        f"the table {megabytes(fit.table_bytes)}",
    )
    yield Row(work, CORES, megabytes(more), beside, f"{more / fit.table_bytes:.2f}x", "at most 1.5x")


def real(shrink: int, folder: Path | None) -> Iterator[Row]:
    if not (tables := corpus(folder, quick=shrink > 1) if folder else []):
        return
    seconds = pd.DataFrame(
        [_beside_the_sweep(case.table) for _, case in tables], list(dict(tables)), ["ours", "sweep"]
    )
    path = RESULTS / ("seconds_quick.csv" if shrink > 1 else "seconds.csv")
    write_whole(path, seconds.round(3).to_csv(index_label="table"))
    slowest, furthest = seconds.ours.idxmax(), (seconds.ours - seconds.sweep).idxmax()
    for work, (ours, sweep), target in (
        (f"{len(seconds)} real tables in all", seconds.sum(), "at most 0.8"),
        ("their median", seconds.median(), ""),
        (f"our slowest, {slowest}", seconds.loc[slowest], ""),
        (f"furthest behind, {furthest}", seconds.loc[furthest], "at most 5"),
    ):
        beside, result = f"k-means sweep {duration(sweep)}", f"{ours / sweep:.2f} times the sweep"
        yield Row(work, CORES, duration(ours), beside, result, target)


def _beside_the_sweep(table: pd.DataFrame) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return timed_fit(table, n_jobs=CORES)[1], fastest(lambda: peers.k_means(table), 1)


def themes(shrink: int) -> Iterator[Row]:
    n_rows, counts = (2_000, (50, 5)) if shrink == 1 else (300, (4, 2))
    tables = [truths.questionnaire(np.random.default_rng(0), n_rows, count).table for count in counts]
    (model, slow), (_, fast) = (timed_fit(table, n_jobs=CORES) for table in tables)
    work, target = "{} themes beside {}, {:,} rows".format(*counts, n_rows), "at most 15x"
    result = f"{times(slow, fast)}; {len(model.blocks_) + len(model.trends_)} themes found"
    yield Row(f"time, {work}", CORES, duration(slow), duration(fast), result, target)
    more, less = map(_peak_allocated, tables)
    yield Row(f"peak allocated, {work}", CORES, megabytes(more), megabytes(less), times(more, less), target)


def _peak_allocated(table: pd.DataFrame) -> int:
    """Traced, because so small a fit is lost in the peak of the whole process. Tracing slows it down."""
    tracemalloc.start()
    timed_fit(table, n_jobs=CORES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def threads(shrink: int) -> Iterator[Row]:
    for n_rows in (1_000_000 // shrink, 10_000_000 // shrink):
        two, one = (fresh_fit(n_rows, 50, count).seconds for count in (2, 1))
        work = f"two threads beside one, {n_rows:,} x 50"
        yield Row(work, "2 and 1", duration(two), duration(one), f"{one / two:.2f}x", "1.7x")


def rare(shrink: int) -> Iterator[Row]:
    fit = fresh_fit(n_rows := 1_000_000 // shrink, 36, CORES, rare=True)
    work = f"a {large_fit.RARE_SHARE:.1%} cluster in {n_rows:,} x 36"
    result = f"Jaccard index {fit.rare_overlap:.2f}; {_recovery(fit)}"
    yield Row(work, CORES, duration(fit.seconds), "", result, "found")


def command(shrink: int) -> Iterator[Row]:
    messages: list[str] = []

    def run(*arguments: str, **variables: str) -> None:
        line = [str(Path(sys.executable).with_name("multipartition")), *arguments]
        done = subprocess.run(line, env=os.environ | variables, capture_output=True, text=True, check=True)
        messages.append(done.stderr)

    repeats = 3 if shrink == 1 else 1
    yield Row(
        "`multipartition --help`", 1, duration(fastest(lambda: run("--help"), repeats)), "", "", "0.3 s"
    )
    with tempfile.TemporaryDirectory() as folder:
        make_customers(random_state=0).table.to_csv(table := f"{folder}/customers.csv", index=False)

        def fit(**variables: str) -> None:
            run("fit", table, "-o", f"{folder}/fit{len(messages)}", **variables)

        yield Row("`multipartition fit`, 1,000 x 14", CORES, duration(fastest(fit, repeats)), "", "", "3 s")
        first = fastest(lambda: fit(NUMBA_CACHE_DIR=f"{folder}/empty"), 1)
    said = "says it is compiling" if "compiling" in messages[-1].lower() else "no message when piped"
    yield Row(
        "the same with no compiled code cached", CORES, duration(first), "", said, "20 s, with a message"
    )


def _recovery(fit: large_fit.LargeFit) -> str:
    return f"clusters {tuple(fit.n_clusters)}, block ARI {fit.block_ari:.2f}, row ARI {fit.row_ari:.2f}"


def main() -> None:
    every = (
        iteration,
        inner_loop,
        refit,
        lace,
        stepmix,
        scaling,
        million,
        wide,
        themes,
        correlated,
        threads,
        rare,
        command,
    )
    parts: dict[str, Callable[[int], Iterator[Row]]] = {part.__name__: part for part in every}
    parser = parser_of_parts(__doc__, ["real", *parts])
    parser.add_argument("--public", type=Path, help="real: a folder of NAME.csv.gz with label_* columns")
    args = parser.parse_args()
    parts["real"] = partial(real, folder=args.public)
    print_machine()
    timed_fit(cases.stress("correlated", 0).table)  # fills the cache of compiled code
    print_table(
        "Tables are simulated unless named. Compiled code is cached. Threads are for each side.",
        Row._fields,
        (row for name in args.parts for row in parts[name](50 if args.quick else 1)),
    )


if __name__ == "__main__":
    main()

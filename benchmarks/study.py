"""The paper's simulation study, with the default settings on the same tables. Run it again to resume."""

import argparse
import shutil
import sys
from itertools import product
from pathlib import Path

import cases
import joblib
import pandas as pd
from outcomes import outcome
from reporting import RESULTS, print_table, write_whole
from study_figures import DEFAULT, draw_figures, rule_name

SIZES, ERRORS, ROOTS = (50, 100, 200, 400), (0.05, 0.1), (7, 6, 5, 4)
METHODS = ("published", "default")


def bin_count(n_rows: int, root: int) -> int:
    """The paper's [n^(1/root)], and at least two."""
    return max(2, int(n_rows ** (1 / root)))


def run_replicate(method: str, replicate: int, folder: Path) -> None:
    """One table of every kind."""
    records = []
    for cell, (law, n, width, error) in enumerate(product(cases.LAWS, SIZES, cases.WIDTHS, ERRORS)):
        case = cases.paper(n, width, law, error, [replicate, cell])
        if method == "default":
            found = {DEFAULT: outcome(case, random_state=replicate)}
        else:
            by_count = {
                count: outcome(case, n_bins=count, random_state=replicate, **cases.PUBLISHED)
                for count in {bin_count(n, root) for root in ROOTS}
            }
            found = {rule_name(root): by_count[bin_count(n, root)] for root in ROOTS}
        design = {"replicate": replicate, "law": law, "n": n, "width": width, "error": error}
        records += [design | {"rule": rule} | result._asdict() for rule, result in found.items()]
    write_whole(_file(folder, method, replicate), pd.DataFrame(records).to_csv(index=False))


def run(n_replicates: int, folder: Path, n_jobs: int) -> None:
    owed = [(m, r) for r in range(n_replicates) for m in METHODS if not _file(folder, m, r).exists()]
    jobs = (joblib.delayed(run_replicate)(method, replicate, folder) for method, replicate in owed)
    for done, _ in enumerate(joblib.Parallel(n_jobs, batch_size=1, return_as="generator")(jobs), start=1):
        print(f"{done} of {len(owed)} jobs done", file=sys.stderr, flush=True)


def finished(n_replicates: int, folder: Path) -> pd.DataFrame:
    """The replicates that both methods have finished."""
    pairs = [[_file(folder, method, r) for method in METHODS] for r in range(n_replicates)]
    files = [file for pair in pairs if all(file.exists() for file in pair) for file in pair]
    if not files:
        raise SystemExit(f"No finished replicate in {folder}.")
    return pd.concat(map(pd.read_csv, files), ignore_index=True)


def print_summary(results: pd.DataFrame) -> None:
    rules = [*map(rule_name, ROOTS), DEFAULT]
    means = results.groupby(["error", "n", "rule"])[["row_ari", "block_ari"]].mean()
    cells = means.row_ari.map("{:.2f}".format) + " / " + means.block_ari.map("{:.2f}".format)
    print_table(
        f"Mean row ARI / block ARI over 3 laws, 3 widths and {results.replicate.nunique()} simulated "
        "replicates. The published method is under its bin rules.",
        ["Bayes error", "rows", "bins", *rules],
        (
            [f"{error:.0%}", n, ", ".join(str(bin_count(n, root)) for root in ROOTS)]
            + [cells[error, n, rule] for rule in rules]
            for error, n in product(ERRORS, SIZES)
        ),
    )


def _file(folder: Path, method: str, replicate: int) -> Path:
    return folder / method / f"{replicate:03}.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--quick", dest="replicates", action="store_const", const=2, help="two replicates")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; each fit has one thread")
    parser.add_argument("--results", type=Path, default=RESULTS / "study")
    parser.add_argument("--figures", type=Path, default=RESULTS / "figures", help="folder for the box plots")
    parser.add_argument("--rerun", nargs="+", choices=METHODS, default=[], help="drop these results first")
    parser.add_argument("--no-fit", action="store_true", help="only report what is finished")
    args = parser.parse_args()
    for method in args.rerun:
        shutil.rmtree(args.results / method, ignore_errors=True)
    if not args.no_fit:
        run(args.replicates, args.results, args.jobs)
    results = finished(args.replicates, args.results)
    draw_figures(results, args.figures)
    print_summary(results)


if __name__ == "__main__":
    main()

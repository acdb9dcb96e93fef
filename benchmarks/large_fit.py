"""One large default fit in a fresh process, so that its peak memory is its own."""

import json
import resource
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from cases import Case
from outcomes import judge, timed_fit

from multipartition.datasets import paper_shift

RARE_SHARE = 0.005


class LargeFit(NamedTuple):
    seconds: float
    table_bytes: int
    idle_bytes: int  # the process with its libraries loaded, before the table exists
    peak_bytes: int  # the whole process, table included
    row_ari: float
    block_ari: float
    n_clusters: list[int]
    rare_overlap: float  # Jaccard index of the rare cluster with the cluster most like it


def simulated(n_rows: int, n_columns: int, width: int = 12, rare: bool = False, seed: int = 0) -> Case:
    """The paper's three Gaussian blocks, then noise. With `rare`, block 0 has a fourth, small cluster.

    Filled in place, because a temporary copy would hide the fit's own peak of memory.
    """
    rng, shift = np.random.default_rng(seed), paper_shift(width)
    labels, values = rng.integers(3, size=(3, n_rows), dtype=np.int8), np.empty((n_columns, n_rows))
    if rare:
        labels[0, rng.random(n_rows) < RARE_SHARE] = 3
    blocks = np.where(np.arange(n_columns) < 3 * width, np.arange(n_columns) // width, -1)
    for j, (column, block) in enumerate(zip(values, blocks, strict=True)):
        rng.standard_normal(out=column)
        if block >= 0:
            column += shift * (1.0 * (labels[block] == j % 3) - (labels[block] == 3))
    table = pd.DataFrame(values.T, columns=[f"x{j}" for j in range(n_columns)], copy=False)
    return Case(table, labels.T, blocks)


def in_families(n_rows: int, n_columns: int) -> Case:
    """The generator of `truths.families`, with every column filled in place."""
    rng, values = np.random.default_rng(0), np.empty((n_columns, n_rows))
    labels, shared = rng.integers(3, size=n_rows, dtype=np.int8), rng.standard_normal(n_rows)
    shifts = 2.0 * np.array([np.ones(n_columns), np.zeros(n_columns), rng.permutation(n_columns) % 2])
    for family in range(5):
        trait = 0.3**0.5 * shared + 0.7**0.5 * rng.standard_normal(n_rows)
        for j in range(family, n_columns, 5):
            loading = rng.uniform(0.7, 0.9)
            values[j] = (
                loading * trait + (1 - loading**2) ** 0.5 * rng.standard_normal(n_rows) + shifts[labels, j]
            )
    table = pd.DataFrame(values.T, columns=[f"x{j}" for j in range(n_columns)], copy=False)
    return Case(table, labels[:, None], np.zeros(n_columns, int))


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux getrusage starts from the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_fresh_process(
    n_rows: int, n_columns: int, threads: int, width: int = 12, rare: bool = False, correlated: bool = False
) -> LargeFit:
    command = [sys.executable, __file__, json.dumps([n_rows, n_columns, threads, width, rare, correlated])]
    return LargeFit(*json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def _measure(n_rows: int, n_columns: int, threads: int, width: int, rare: bool, correlated: bool) -> LargeFit:
    for warm_up in (simulated(6_000, 40), in_families(400, 12)):  # loads the compiled code
        timed_fit(warm_up.table)
    idle = peak_bytes()
    case = in_families(n_rows, n_columns) if correlated else simulated(n_rows, n_columns, width, rare)
    model, seconds = timed_fit(case.table, n_jobs=threads)
    peak, found, few = peak_bytes(), judge(case, model, seconds), case.labels[:, 0] == 3
    clusters = (labels == k for labels in model.labels_.T for k in range(labels.max() + 1))
    overlap = max(((few & rows).sum() / max((few | rows).sum(), 1) for rows in clusters), default=0.0)
    sizes = list(model.n_clusters_)
    return LargeFit(
        seconds, 8 * n_rows * n_columns, idle, peak, found.row_ari, found.block_ari, sizes, overlap
    )


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1]))))

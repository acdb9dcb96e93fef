"""Fit a simulated Parquet folder that is larger than the memory limit of a local two-worker Dask cluster."""

import argparse
import tempfile
import time
from pathlib import Path

import dask.dataframe
import numpy as np
from cases import ari, row_ari
from distributed import Client, LocalCluster
from large_fit import peak_bytes, simulated
from outcomes import timed_fit
from reporting import duration, megabytes, print_machine, print_table

WORKERS, COLUMNS = 2, 50


def write_table(folder: Path, n_files: int, rows_a_file: int) -> int:
    """Returns the bytes on disk. Random doubles do not compress, so that is about the size in memory."""
    for index in range(n_files):
        table = simulated(rows_a_file, COLUMNS, seed=index).table
        table.to_parquet(folder / f"{index:05}.parquet", index=False, compression=None, use_dictionary=False)
    return sum(path.stat().st_size for path in folder.iterdir())


def measure(scratch: Path, n_files: int, rows_a_file: int, worker_bytes: int) -> dict[str, object]:
    (folder := scratch / "table").mkdir()
    size, first = write_table(folder, n_files, rows_a_file), simulated(rows_a_file, COLUMNS, seed=0)
    timed_fit(first.table[:400])  # fills the cache of compiled code
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=worker_bytes,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(scratch / "spill"),
    )
    with cluster, Client(cluster) as client:
        workers = set(client.nthreads())
        model, seconds = timed_fit(dask.dataframe.read_parquet(folder))
        start = time.perf_counter()
        n_labelled = int((model.labels_[:, 0] >= 0).sum().compute())
        labelling = time.perf_counter() - start
        peaks = client.run(peak_bytes)
    return {
        "table": f"{n_files * rows_a_file:,} x {COLUMNS} in {n_files} files, {megabytes(size)}",
        "memory limit": f"{WORKERS} workers of one thread and {megabytes(worker_bytes)}",
        "table over the total limit": f"{size / WORKERS / worker_bytes:.2f}x",
        "fit": duration(seconds),
        f"labelling {n_labelled:,} rows": duration(labelling),
        "peak memory of each worker": ", ".join(map(megabytes, peaks.values())),
        "peak memory of the client": megabytes(peak_bytes()),
        "workers restarted": len(workers - set(peaks)),
        "clusters": model.n_clusters_,
        "block ARI": ari(first.blocks, model.feature_blocks_),
        "row ARI on the first file": row_ari(first.labels, np.asarray(model.predict(first.table)).T),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=80)
    parser.add_argument(
        "--quick", dest="files", action="store_const", const=3, help="only to see that it runs"
    )
    parser.add_argument("--rows-a-file", type=int, default=100_000)
    parser.add_argument("--worker-megabytes", type=int, default=1_000)
    parser.add_argument("--scratch", type=Path, help="a folder on disk for the table, which is then removed")
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        found = measure(Path(scratch), args.files, args.rows_a_file, args.worker_megabytes * 10**6)
    print_table("A simulated table on a local Dask cluster.", ["measure", "value"], found.items())


if __name__ == "__main__":
    main()

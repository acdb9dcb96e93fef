"""The Dask cluster that a command starts or joins."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.dataframe
import pandas as pd
from dask.delayed import delayed
from distributed import Client, KilledWorker, LocalCluster, get_client

from ..engine.partitions import Sealed


def local_cluster(spill: str, n_workers: int | None = None) -> LocalCluster:
    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # With no dashboard the scheduler still serves HTTP, by default on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=spill,
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    with ExitStack() as stack:
        cluster = address or stack.enter_context(
            local_cluster(stack.enter_context(tempfile.TemporaryDirectory()))
        )
        stack.enter_context(Client(cluster, timeout=15))
        try:
            yield
        except KilledWorker:
            raise OSError(
                "The workers kept dying, most likely for want of memory. Use smaller Parquet parts."
            ) from None


def read_parquet(path: str) -> Any:
    table = dask.dataframe.read_parquet(path)
    return table if table.index.name is None else table.reset_index()


def in_order(table: Any, function: Callable[[pd.DataFrame], pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """A few partitions at a time, so that results do not pile up faster than they are written."""
    client, shared, parts = get_client(), delayed(Sealed(function), traverse=False), table.to_delayed()
    window = 2 * max(1, sum(client.nthreads().values()))
    for start in range(0, len(parts), window):
        for future in client.compute(
            [delayed(_applied)(shared, part) for part in parts[start : start + window]]
        ):
            if (piece := future.result()) is not None:
                yield piece


def _applied(function: Sealed, part: pd.DataFrame) -> pd.DataFrame | None:
    return function.value(part) if len(part) else None

"""Rows that live in Dask partitions. Each partition runs the local engine; only tables and counts travel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import dask
from dask.delayed import Delayed, delayed

from ..table.cells import Cells
from .rows import Counts, LocalRows, LocalSource, Request, add_counts

_FAN_IN = 16


@dataclass(frozen=True, eq=False)
class PartitionedRows:
    parts: Sequence[Delayed]  # each a LocalRows; Dask codes a lost one again from its source

    def count(self, requests: Sequence[Request]) -> list[Counts]:
        shared = _once(list(requests))
        sums = [delayed(_count)(part, shared) for part in self.parts]
        while len(sums) > 1:
            sums = [delayed(_total)(*sums[k : k + _FAN_IN]) for k in range(0, len(sums), _FAN_IN)]
        return list(sums[0].compute().value)


@dataclass(frozen=True, eq=False)
class PartitionedSource:
    parts: Sequence[Delayed]  # each a LocalSource
    n_rows: int

    def encode(self, cells: Mapping[int, Cells]) -> PartitionedRows:
        shared = _once(dict(cells))
        return PartitionedRows(dask.persist(*(delayed(_encode)(part, shared) for part in self.parts)))


class Sealed:
    """A value that Dask passes on as it is, without searching it for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _once(value: Any) -> Delayed:
    """One node of the graph, so that the value goes to a worker once and not with every task."""
    return delayed(Sealed(value), traverse=False)


def _encode(source: LocalSource, cells: Sealed) -> LocalRows:
    return source.encode(cells.value)


def _count(rows: LocalRows, requests: Sealed) -> Sealed:
    return Sealed(rows.count(requests.value))


def _total(*counts: Sealed) -> Sealed:
    return Sealed(reduce(add_counts, (part.value for part in counts)))

"""One function on every partition of a Dask table. Importing this imports Dask."""

from collections.abc import Callable
from dataclasses import replace

import dask
from dask.delayed import Delayed, delayed

from .partitions import PartitionedSource, Sealed, once
from .rows import LocalSource, Source


def changed(source: Source, function: Callable[[LocalSource], LocalSource]) -> Source:
    assert isinstance(source, PartitionedSource)
    return replace(source, parts=_results(source, function))


def gathered(source: Source, function: Callable[[LocalSource], list[int]]) -> list[list[int]]:
    assert isinstance(source, PartitionedSource)
    return list(dask.compute(*_results(source, function)))


def _results(source: PartitionedSource, function: Callable[[LocalSource], object]) -> list[Delayed]:
    shared = once(function)
    return [delayed(_called)(shared, part) for part in source.parts]


def _called(function: Sealed, part: LocalSource) -> object:
    return function.value(part)

"""A table and its weights as parts: one in memory, or one for each Dask partition.

Whatever is written against `Parts` gives the same result for both, however the rows are divided.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._float_errors import usual_float_errors
from .._types import Floats, Integers
from .frames import as_frame, collected, has_names, is_dask, is_dask_column
from .identifiers import ROW_POSITION
from .row_order import in_row_order
from .weights import WeightTotals, check_some_weight, checked_weights, sampled_rows

Result = TypeVar("Result")


class Part(NamedTuple):
    frame: pd.DataFrame  # as `as_frame` gives it
    weights: Floats


@dataclass(frozen=True, eq=False)
class Parts:
    items: Sequence[Any]  # each a `Part`, or on Dask a delayed one; none is empty
    totals: Sequence[WeightTotals]  # of each
    named: bool
    lazy_frames: Sequence[Any] | None = None  # on Dask, the user's own partitions

    @classmethod
    def of(cls, table: Any, sample_weight: Any = None) -> "Parts":
        if is_dask(table):
            return _of_dask(table, sample_weight)
        frame = as_frame(table := collected(table))
        weights = checked_weights(in_row_order(sample_weight, table, "sample_weight"), len(frame))
        return cls([Part(frame, weights)], [WeightTotals.of(weights)], has_names(table))

    @property
    def is_lazy(self) -> bool:
        return self.lazy_frames is not None

    @cached_property
    def total(self) -> WeightTotals:
        return WeightTotals.combined(self.totals)

    @cached_property
    def starts(self) -> Integers:
        return _starts([totals.n_rows for totals in self.totals])

    def mapped(self, function: Callable[..., Any], *per_part: Iterable[Any]) -> list[Any]:
        """`function(part, ...)` for each part: done now in memory, and delayed on Dask."""
        calls = zip(self.items, *per_part, strict=True)
        if not self.is_lazy:
            return [function(*call) for call in calls]
        from dask.delayed import delayed

        shared = delayed(_Call(function), traverse=False)  # goes to a worker once, and not with every task
        return [delayed(_Call.run)(shared, *call) for call in calls]

    def each(self, function: Callable[..., Result], *per_part: Iterable[Any]) -> list[Result]:
        results = self.mapped(function, *per_part)
        return _computed(results) if self.is_lazy else results

    def drawn(self, rng: np.random.Generator, size: int, by_count: bool = False) -> Part:
        """At most `size` of the rows that have weight, indexed by position unless they are the whole table.

        With `by_count` they are drawn from the table written out, in which each row weighs 1.
        """
        sizes = [int(totals.total) if by_count else totals.n_weighted for totals in self.totals]
        if not self.is_lazy and not by_count and sizes[0] == self.total.n_rows <= size:
            return Part(*self.items[0])
        picks = _dealt(sampled_rows(sum(sizes), rng, size), _starts(sizes))
        return self._joined(self.each(partial(_picked, by_count), picks, self.starts))

    def rows_at(self, positions: Integers) -> pd.DataFrame:
        """`positions` are sorted."""
        dealt = _dealt(positions, self.starts)
        needed = [k for k, rows in enumerate(dealt) if len(rows)]
        some = replace(self, items=[self.items[k] for k in needed])
        return self._joined(some.each(_taken, [dealt[k] for k in needed], self.starts[needed])).frame

    def joined_frames(self, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        if len(frames) == 1:
            return frames[0]
        if not self.is_lazy:
            return pd.concat(frames)
        from dask.dataframe.dispatch import concat  # which keeps categories that differ between partitions

        return concat(list(frames))

    def weighted_mean(self, function: Callable[[pd.DataFrame], Floats]) -> float:
        """The mean of a number that `function` gives for each row of a frame."""
        check_some_weight(self.total.total)
        sums = self.each(partial(_weighted_sum, function, self.named, self.total.largest))
        return float(sum(sums) / self.total.relative_sum)

    def changed(self, function: Callable[..., Part], *per_part: Iterable[Any]) -> tuple[Any, Any]:
        """The table and the weights that `function` makes of the parts, as `fit` takes them."""
        made = self.mapped(function, *per_part)
        if not self.is_lazy:
            return made[0].frame, made[0].weights
        import dask.array

        weights = [dask.array.from_delayed(part[1], (np.nan,), float) for part in made]
        table = _lazy_table([part[0] for part in made], made[0][0].iloc[:0].compute())
        return table, dask.array.concatenate(weights, allow_unknown_chunksizes=True)

    def _joined(self, parts: Sequence[Part]) -> Part:
        frame = self.joined_frames([part.frame for part in parts])
        return Part(frame, np.concatenate([part.weights for part in parts]))


def _lazy_table(frames: Sequence[Any], empty: pd.DataFrame) -> Any:
    """Delayed frames as a Dask one, with their cells left as they are."""
    import dask
    import dask.dataframe

    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed(list(frames), meta=empty, verify_meta=False)


class _Call:
    """A function with its fixed arguments, which Dask does not search for tasks."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @usual_float_errors
    def run(self, *arguments: Any) -> Any:
        return self._function(*arguments)


def _of_dask(table: Any, sample_weight: Any) -> Parts:
    from dask.delayed import delayed

    paired = is_dask_column(sample_weight) and sample_weight.npartitions == table.npartitions
    # Optimising may merge the partitions of the table and of its weights in different ways.
    frames = table.to_delayed(optimize_graph=not paired)
    weights: Any = sample_weight.to_delayed(optimize_graph=False) if paired else [None] * len(frames)
    measured = _computed(list(map(delayed(_measured), frames, weights)))
    lengths = [length for length, _ in measured]
    totals = [found for _, found in measured]
    if sum(lengths) == 0:
        as_frame(table._meta)  # refuses it as in memory
    if sample_weight is not None and (not paired or None in totals):
        sample_weight = in_row_order(sample_weight, table, "sample_weight")
        values = checked_weights(sample_weight, sum(lengths))  # which also says what is wrong with them
        weights = np.split(values, np.cumsum(lengths)[:-1])
        totals = list(map(WeightTotals.of, weights))
    kept = np.flatnonzero(lengths)
    items = [delayed(_part)(frames[k], weights[k]) for k in kept]
    return Parts(items, [totals[k] for k in kept], has_names(table), [frames[k] for k in kept])


def _measured(frame: pd.DataFrame, weights: Any) -> tuple[int, WeightTotals | None]:
    """There are no totals if these weights do not suit this partition as they stand."""
    if isinstance(weights, pd.Series) and not weights.index.equals(frame.index):
        return len(frame), None
    try:
        return len(frame), WeightTotals.of(checked_weights(weights, len(frame)))
    except ValueError:
        return len(frame), None


def _part(frame: pd.DataFrame, weights: Any) -> Part:
    return Part(as_frame(frame), checked_weights(weights, len(frame)))


def _computed(results: list[Any]) -> list[Any]:
    import dask

    return list(dask.compute(*results))


def _starts(sizes: Sequence[int]) -> Integers:
    return np.cumsum([0, *sizes[:-1]], dtype=np.int64)


def _dealt(positions: Integers, starts: Integers) -> list[Integers]:
    """Sorted positions in the whole, as positions in each part."""
    shares = np.split(positions, np.searchsorted(positions, starts[1:]))
    return [share - start for share, start in zip(shares, starts, strict=True)]


def _picked(by_count: bool, part: Part, picks: Integers, start: int) -> Part:
    if by_count:
        rows = np.searchsorted(np.cumsum(part.weights), picks, side="right")
        return Part(_taken(part, rows, start).frame, np.ones(len(rows)))
    return _taken(part, picks if part.weights.all() else np.flatnonzero(part.weights)[picks], start)


def _taken(part: Part, rows: Integers, start: int) -> Part:
    frame = part.frame.take(rows)
    frame.index = pd.Index(start + rows, name=ROW_POSITION)
    return Part(frame, part.weights[rows])


def as_given(frame: pd.DataFrame, named: bool) -> pd.DataFrame:
    """A table that had no names gets none, so that it is still matched by position."""
    return frame if named else frame.set_axis(range(frame.shape[1]), axis=1)


def _weighted_sum(function: Callable[[pd.DataFrame], Floats], named: bool, unit: float, part: Part) -> float:
    values, weighted = function(as_given(part.frame, named)), part.weights > 0
    return float((values[weighted] * (part.weights[weighted] / unit)).sum())

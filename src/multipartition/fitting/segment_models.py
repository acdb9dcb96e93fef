"""Cuts of a theme, as small models that label any row."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._types import Floats
from ..engine.rows import LocalSource
from ..model.result import BlockModel, Density
from ..search.counting.cuts import Cut, Cutter
from ..table.binning import Bins
from ..table.schema import Schema

_PRIOR_ROWS = 0.5  # added to each segment, so that no cell is impossible in it


class SegmentModels:
    """Turns cuts of one theme into models that can be saved, and that label any row.

    The `bins` are those of the theme's columns, of which the `twins` are derived and have no say.
    """

    def __init__(
        self, schema: Schema, sample: LocalSource, bins: Mapping[int, Bins], twins: Sequence[int] = ()
    ) -> None:
        self._schema, self._bins = schema, dict(sorted(bins.items()))
        self._votes = np.isin(list(self._bins), twins, invert=True)
        self._rows = sample.encode({j: each.cells for j, each in self._bins.items()})
        voters = {j: each for j, each in self._bins.items() if j not in twins}
        rows = sample.encode({j: each.cells for j, each in voters.items()}) if twins else self._rows
        self.cutter = Cutter(rows, list(voters.values()))

    def model_of(self, cut: Cut) -> BlockModel:
        """Each segment's share and distributions are those of the rows that are nearest to it."""
        size, affinities = cut.nearness.shape[1], iter(cut.affinities)
        counts = self._rows.tally(np.eye(size)[cut.labels], np.arange(len(self._bins)))
        cells, sizes = [each.cells for each in self._bins.values()], counts.totals[:size] + 1e-9
        return BlockModel(
            schema=self._schema,
            positions=tuple(self._schema.modelled[j] for j in self._bins),
            evidence=0.0,
            weights=sizes / sizes.sum(),
            densities=tuple(
                Density(each, _shares(tally[: each.count, :size].T))
                for each, tally in zip(cells, counts.cells, strict=True)
            ),
            votes=self._votes,
            partitions=np.minimum.outer(np.arange(size), np.arange(size)),
            gaps=np.zeros(size - 1),
            n_clusters=size,
            affinities=tuple(
                next(affinities) if votes else np.zeros((size, each.count))
                for each, votes in zip(cells, self._votes, strict=True)
            ),
        )


def _shares(counts: Floats) -> Floats:
    usual = counts.sum(axis=0) + 1e-9
    counts = counts + _PRIOR_ROWS * usual / usual.sum()
    return np.ascontiguousarray(counts / counts.sum(axis=1, keepdims=True))

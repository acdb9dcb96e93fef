"""The result of a fit, as plain frozen data."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Flags, Floats, Integers
from ..selection.ledger import Candidate
from ..table.cells import Cells
from ..table.schema import Schema


@dataclass(frozen=True, eq=False)
class Density:
    """The distribution of one column in each component, as probabilities of its cells."""

    cells: Cells
    probabilities: Floats  # (n_components, n_cells); each row sums to 1


@dataclass(frozen=True, eq=False)
class Block:
    """Columns that share one clustering of the rows.

    The columns are independent inside each *component*. A cluster is one component, or several
    where correlated columns made the mixture cut one group into slices.

    Attributes
    ----------
    columns : tuple of str
        Names of the block's columns, in the table's order.
    proportions : ndarray of shape (n_clusters,)
        Share of the rows in each cluster, largest first.
    densities : dict of str to callable
        For each column, a function from ``n`` values in the column's own units to an array of
        shape (n, n_clusters): each cluster's density there, or probability for a discrete value.
    evidence : float
        How much the block raises the penalised log-likelihood over independent columns.
    n_clusters : int
        Number of clusters.
    max_clusters : int
        Number of clusters in the finest partition that the block offers.
    """

    columns: tuple[str, ...]
    evidence: float
    _positions: tuple[int, ...] = field(repr=False)  # of the columns in the schema
    _schema: Schema = field(repr=False)
    _weights: Floats = field(repr=False)  # (n_components,)
    _densities: tuple[Density, ...] = field(repr=False)  # one per column
    _votes: Flags = field(repr=False)  # false for a column that repeats another, and so has no say
    _partitions: Integers = field(repr=False)  # row k - 1: each component's cluster among k
    _gaps: Floats = field(
        repr=False
    )  # entry k - 1: depth (0 to 1) of the valley closed to go from k + 1 to k
    n_clusters: int

    @property
    def max_clusters(self) -> int:
        return len(self._weights)

    @property
    def proportions(self) -> Floats:
        return self._weights @ self._membership()

    @property
    def densities(self) -> dict[str, "ClusterDensities"]:
        shares = self._weights[:, None] * self._membership() / self.proportions
        return {
            name: ClusterDensities(self._schema, position, Density(d.cells, shares.T @ d.probabilities))
            for name, position, d in zip(self.columns, self._positions, self._densities, strict=True)
        }

    def _membership(self, n_clusters: int | None = None) -> Floats:
        """Which cluster each component is in, as (n_components, n_clusters) zeros and ones."""
        count = self.n_clusters if n_clusters is None else n_clusters
        return np.eye(count)[self._partitions[count - 1]]


@dataclass(frozen=True, eq=False, repr=False)
class ClusterDensities:
    """Call with ``n`` values of one column to get each cluster's density, shape (n, n_clusters)."""

    _schema: Schema
    _position: int
    _density: Density

    def __call__(self, values: object) -> Floats:
        import pandas as pd

        numbers = self._schema.columns[self._position].encode(pd.Series(values))
        cells = self._density.cells
        codes = cells.locate(numbers)
        found = self._density.probabilities.T[np.minimum(codes, cells.count - 1)]
        found = found * np.exp(cells.log_spread(numbers, codes))[:, None]
        return np.where(np.isnan(numbers)[:, None], np.nan, found)


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything a fit learned. It holds no row of the table."""

    schema: Schema
    blocks: tuple[Block, ...]  # by falling evidence; each has at least two clusters
    trends: tuple[Block, ...]  # correlated columns with no groups; each has `n_clusters == 1`
    marginals: dict[int, Density]  # schema position -> the one distribution of each other modelled column
    duplicates: dict[int, int]  # schema position -> position of the column that it repeats
    chosen: Candidate  # scored on all rows
    tried: tuple[Candidate, ...]  # best first; scored on the rows that the search saw
    n_rows: int
    n_iter: int
    converged: bool
    notices: tuple[str, ...]  # such as a search that ended on a limit

    @property
    def feature_blocks(self) -> Integers:
        found = np.full(len(self.schema.columns), -1)
        for index, block in enumerate(self.blocks):
            found[list(block._positions)] = index
        return found

"""The result of a fit, as plain frozen data."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats, Integers
from ..adjusting.effects import Adjustment
from ..engine.copula import Traits
from ..guesses.derived.rules import Rule
from ..mixture.candidate import Candidate
from ..table.cells import Cells
from ..table.schema import Schema

KNOWN = -1  # among the sources of a link, the columns of `adjust_for`; their terms are its summaries


@dataclass(frozen=True, eq=False)
class Density:
    """The distribution of one column in each component, as probabilities of its cells."""

    cells: Cells
    probabilities: Floats  # (n_components, n_cells); each row sums to 1


@dataclass(frozen=True, eq=False)
class BlockModel:
    """The mixture of one block, or of one trend. A cluster is one or more of its components."""

    schema: Schema
    positions: tuple[int, ...]  # of its columns in the schema
    evidence: float
    weights: Floats  # (n_components,)
    densities: tuple[Density, ...]  # one per column
    votes: Flags  # false for a column that is derived from others, and so has no say
    partitions: Integers  # row k - 1: each component's cluster among k
    gaps: Floats  # entry k - 1: depth (0 to 1) of the valley closed to go from k + 1 clusters to k
    n_clusters: int
    traits: Traits | None = None  # its places count the columns that have a vote
    best_count: int = 0  # of components, by the score alone; 0 in a model that predates this
    trend_fits: bool = False  # whether one trait and no clusters would fit as well
    alternatives: tuple["BlockModel", ...] = ()  # best first; each a mixture of its own on these columns
    adjustment: Adjustment | None = None  # with one, the densities are those of an average row
    names: tuple[str, ...] = ()  # the user's, one for each of the `n_clusters`; empty until they are given
    cut: "BlockModel | None" = None  # of a continuum: a mixture on these columns, of the segments
    affinities: tuple[
        Floats, ...
    ] = ()  # of a cut: for each column, what each (component, cell) adds to a score

    @property
    def clustering(self) -> "BlockModel":
        """The model whose components make the clusters: the cut, if the block is one, and else its own."""
        return self.cut or self

    @property
    def n_traits(self) -> int:
        return self.traits.n_traits if self.traits else 0

    @property
    def voters(self) -> dict[int, Density]:
        return {p: d for p, d, votes in zip(self.positions, self.densities, self.votes, strict=True) if votes}

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.schema.columns[position].name for position in self.positions)

    @property
    def max_clusters(self) -> int:
        return len(self.clustering.weights)

    @property
    def proportions(self) -> Floats:
        return self.clustering.weights @ self.membership()

    def under(self, schema: Schema, adjustment: Adjustment | None) -> "BlockModel":
        """The same block, its alternatives and its cut, under another schema and adjustment."""
        others = tuple(other.under(schema, adjustment) for other in self.alternatives)
        cut = self.cut and self.cut.under(schema, adjustment)
        return replace(self, schema=schema, alternatives=others, cut=cut, adjustment=adjustment)

    def membership(self, n_clusters: int | None = None) -> Floats:
        """Which cluster each component is in, as (n_components, n_clusters) zeros and ones."""
        count = self.n_clusters if n_clusters is None else n_clusters
        return np.eye(count)[self.clustering.partitions[count - 1]]

    def cluster_density(self, position: int) -> Density:
        """The distribution of one column in each cluster."""
        density = self.clustering.densities[self.clustering.positions.index(position)]
        shares = self.clustering.weights[:, None] * self.membership() / self.proportions
        return Density(density.cells, shares.T @ density.probabilities)


@dataclass(frozen=True, eq=False)
class Regression:
    """How one theme's proportions and its traits' means depend on summaries of other themes."""

    target: int  # among `Fitted.themes`, and on from there among the marginals
    inputs: tuple[tuple[int, int], ...]  # a theme, and one of its components or then of its traits
    slopes: Floats  # (inputs, components + traits): the logits, then the traits' means
    intercepts: Floats  # (components,) of the logits
    centres: Floats  # (components, traits) are taken from the means, which leaves them 0 on average
    covariance: Floats  # (traits, traits) about those means
    gains: dict[int, float] = field(default_factory=dict)  # theme -> nats a row, beyond those before it


class Link(NamedTuple):
    """Between two of `Fitted.themes`."""

    source: int
    target: int
    gain: float  # nats a row, beyond the target's stronger links


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything a fit learned. It holds no row of the table."""

    schema: Schema
    blocks: tuple[BlockModel, ...]  # by falling evidence; each has at least two clusters
    trends: tuple[BlockModel, ...]  # correlated columns with no groups; each has `n_clusters == 1`
    marginals: dict[int, Density]  # schema position -> the one distribution of each other modelled column
    duplicates: dict[int, int]  # schema position -> the column that it follows, for each derived column
    chosen: Candidate  # scored on all rows
    tried: tuple[Candidate, ...]  # best first; scored on the rows that the search saw
    n_rows: int
    n_iter: int
    converged: bool
    notices: tuple[str, ...]  # such as a search that ended on a limit
    rules: tuple[Rule, ...] = ()  # of the derived columns, sources first; format 1 has none
    chain: tuple[Regression, ...] = ()  # sources before their targets, so that the whole sums to 1
    both_ways: tuple[Regression, ...] = ()  # of the chain's sources on all other themes, to fill cells
    adjustment: Adjustment | None = None  # its known columns are among the marginals

    @property
    def known(self) -> list[int]:
        return self.adjustment.positions if self.adjustment else []

    @property
    def themes(self) -> tuple[BlockModel, ...]:
        return self.blocks + self.trends

    @property
    def theme_names(self) -> list[str]:
        counts = {"block": len(self.blocks), "trend": len(self.trends)}
        return [f"{kind}_{index}" for kind, count in counts.items() for index in range(count)]

    @property
    def links(self) -> list[Link]:
        """Strongest first."""
        found = [Link(source, r.target, gain) for r in self.chain for source, gain in r.gains.items()]
        return sorted((link for link in found if link.source != KNOWN), key=lambda link: -link.gain)

    @property
    def feature_blocks(self) -> Integers:
        found = np.full(len(self.schema.columns), -1)
        for index, block in enumerate(self.blocks):
            found[list(block.positions)] = index
        return found

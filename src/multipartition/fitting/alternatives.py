"""Other partitions of a theme, as small models that label any row."""

from collections.abc import Sequence

import numpy as np

from .._types import Floats, Integers
from ..engine.copula import Traits
from ..engine.rows import LocalSource
from ..mixture.em import Mixture
from ..mixture.traits import masses_of
from ..model.result import BlockModel, Density
from ..model.scoring import mixture_scores
from ..search.ranking import distinct
from ..search.theme import Theme
from ..table.schema import Schema

_OF_BLOCK, _OF_TREND = 2, 3
_COMPARED_ROWS = 2_500


def alternatives_of(
    schema: Schema, themes: Sequence[Theme], columns: Integers, sample: LocalSource, clusters: Floats
) -> tuple[BlockModel, ...]:
    """For the block or trend with these `columns`, whose clusters have these posteriors in the `sample`."""
    theme = max(themes, key=lambda theme: np.isin(list(theme.bins), columns).sum(), default=None)
    if theme is None or np.count_nonzero(kept := np.isin(list(theme.bins), columns)) < 2:
        return ()
    rows = slice(None, None, -(-sample.n_rows // _COMPARED_ROWS))
    numbers = [sample.numbers[j][rows] for j, is_kept in zip(theme.bins, kept, strict=True) if is_kept]
    voters = LocalSource(numbers, sample.weights[rows], sample.threads)
    others = [_as_block(schema, theme, mixture, np.flatnonzero(kept)) for mixture in theme.choice.short_list]
    posteriors = [mixture_scores(each.weights, each.densities, voters, each.traits)[0] for each in others]
    partitions = [each.argmax(axis=1) for each in (clusters[rows], *posteriors)]
    _, *places = distinct(partitions, voters.weights)
    found = [others[at - 1] for at in places if partitions[at].min() < partitions[at].max()]
    return tuple(found[: _OF_BLOCK if clusters.shape[1] > 1 else _OF_TREND])


def _as_block(schema: Schema, theme: Theme, mixture: Mixture, kept: Integers) -> BlockModel:
    """On the search's own bins, and only in the `kept` ones of its columns."""
    order, size, columns = np.argsort(-mixture.sizes, kind="stable"), mixture.n_components, list(theme.bins)
    masses, densities = masses_of(theme.problem, mixture.columns, mixture.fits), []
    for k in kept:
        cells = theme.bins[columns[k]].cells
        shares = masses[k, : cells.count].T[order]
        densities.append(Density(cells, shares / shares.sum(axis=1, keepdims=True)))
    traits = None
    if mixture.traits and (loaded := np.isin(mixture.traits.places, kept)).any():
        places = np.searchsorted(kept, mixture.traits.places[loaded])
        traits = Traits(places, np.ascontiguousarray(mixture.traits.loadings[order][:, loaded]))
    return BlockModel(
        schema=schema,
        positions=tuple(schema.modelled[columns[k]] for k in kept),
        evidence=float(mixture.score),
        weights=mixture.sizes[order] / mixture.sizes.sum(),
        densities=tuple(densities),
        votes=np.ones(len(kept), bool),
        partitions=np.minimum.outer(np.arange(size), np.arange(size)),
        gaps=np.zeros(size - 1),
        n_clusters=size,
        traits=traits,
    )

"""A whole fit, from a prepared table to the frozen result."""

import numpy as np

from ..engine.rows import LocalSource
from ..selection.clusters import hierarchy_of
from ..selection.exhaustive import DEFAULT_MAX_BLOCKS, DEFAULT_MAX_CLUSTERS
from ..selection.mixture import Mixture
from ..selection.settings import Settings
from .densities import BlockDensities, DensityFitter
from .fitted import Block, Fitted
from .scoring import mixture_scores
from .structure import Progress, Structure, find_structure
from .training import Training


def fit_model(
    training: Training, settings: Settings, refit: str | None, rng: np.random.Generator, progress: Progress
) -> Fitted:
    structure, positions = find_structure(training, settings, rng, progress), training.schema.modelled
    fitter = DensityFitter(training, structure, refit)
    blocks, n_iter, converged = [], 1, True
    for number, mixture in enumerate(structure.blocks, start=1):
        progress(f"Fitting the densities of block {number} of {len(structure.blocks)}")
        fitted = fitter.of_block(mixture)
        blocks.append(_block(training, structure, fitter, mixture, fitted))
        n_iter = max(n_iter, mixture.n_iter, fitted.n_iter)
        converged &= mixture.converged and fitted.converged

    progress("Describing the other columns")
    taken = {position for block in blocks for position in block._positions}
    alone = [j for j, position in enumerate(positions) if position not in taken]
    marginals = fitter.given(alone, np.ones((structure.sample.n_rows, 1)))
    return Fitted(
        schema=training.schema,
        blocks=tuple(block for block in blocks if block.n_clusters > 1),
        trends=tuple(block for block in blocks if block.n_clusters == 1),
        marginals={positions[j]: density for j, density in zip(alone, marginals, strict=True)},
        duplicates={positions[j]: positions[twin] for j, twin in sorted(structure.duplicates.items())},
        chosen=structure.chosen,
        tried=tuple(structure.tried),
        n_rows=training.source.n_rows,
        n_iter=n_iter,
        converged=bool(converged),
        notices=_limit_notices(structure),
    )


def _block(
    training: Training, structure: Structure, fitter: DensityFitter, mixture: Mixture, fitted: BlockDensities
) -> Block:
    sample, settings, members = structure.sample, structure.problem.settings, mixture.columns.tolist()
    voters = LocalSource([sample.numbers[j] for j in members], sample.weights, sample.threads)
    posteriors = mixture_scores(fitted.weights, fitted.densities, voters)[0]
    join = settings.smooth and settings.n_clusters is None
    hierarchy = hierarchy_of(
        structure.problem, mixture.columns, sample.numbers, posteriors, fitted.weights, join
    )

    twins = [j for j, twin in structure.duplicates.items() if twin in members]
    densities = dict(zip(members + twins, fitted.densities + fitter.given(twins, posteriors), strict=True))
    columns = sorted(densities)
    positions = tuple(training.schema.modelled[j] for j in columns)
    return Block(
        columns=tuple(training.schema.columns[position].name for position in positions),
        evidence=float(mixture.score),
        _positions=positions,
        _schema=training.schema,
        _weights=fitted.weights / fitted.weights.sum(),
        _densities=tuple(densities[j] for j in columns),
        _votes=np.isin(columns, members),
        _partitions=hierarchy.partitions,
        _gaps=hierarchy.gaps,
        n_clusters=max(hierarchy.n_clusters, 1 if settings.blocks is None else 2),
    )


def _limit_notices(structure: Structure) -> tuple[str, ...]:
    settings, blocks = structure.problem.settings, structure.blocks
    max_blocks = settings.max_blocks or (None if settings.stepwise else DEFAULT_MAX_BLOCKS)
    max_clusters = settings.max_clusters or (None if settings.stepwise else DEFAULT_MAX_CLUSTERS)
    room = np.count_nonzero(structure.problem.eligible) >= (len(blocks) + 1) * settings.min_block_size
    notices = []
    if len(blocks) == max_blocks and room and not settings.fixes_block_count:
        notices.append(
            f"The search ended on the limit max_blocks={max_blocks}; the table may hold more blocks."
        )
    if settings.n_clusters is None and any(block.n_components == max_clusters for block in blocks):
        notices.append(
            f"The search ended on the limit max_clusters={max_clusters}; a block may hold more clusters."
        )
    return tuple(notices)

"""From a chosen structure and its densities to the frozen result."""

import numpy as np

from ..engine.rows import LocalSource
from ..model.result import BlockModel, Fitted
from ..model.scoring import mixture_scores
from ..selection.clusters import hierarchy_of
from ..selection.exhaustive import DEFAULT_MAX_BLOCKS, DEFAULT_MAX_CLUSTERS
from ..selection.mixture import Mixture
from .block_densities import BlockDensities, DensityFitter
from .structure import Structure
from .training import Training


def refitted_block(
    training: Training, structure: Structure, fitter: DensityFitter, mixture: Mixture
) -> tuple[BlockModel, int, bool]:
    fitted = fitter.of_block(mixture)
    block = _block(training, structure, fitter, mixture, fitted)
    return block, max(mixture.n_iter, fitted.n_iter), mixture.converged and fitted.converged


def assembled(
    training: Training,
    structure: Structure,
    fitter: DensityFitter,
    refits: list[tuple[BlockModel, int, bool]],
) -> Fitted:
    blocks, positions = [block for block, _, _ in refits], training.schema.modelled
    taken = {position for block in blocks for position in block.positions}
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
        n_iter=max([1, *(n_iter for _, n_iter, _ in refits)]),
        converged=all(converged for _, _, converged in refits),
        notices=_limit_notices(structure),
    )


def _block(
    training: Training, structure: Structure, fitter: DensityFitter, mixture: Mixture, fitted: BlockDensities
) -> BlockModel:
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
    return BlockModel(
        evidence=float(mixture.score),
        positions=positions,
        schema=training.schema,
        weights=fitted.weights / fitted.weights.sum(),
        densities=tuple(densities[j] for j in columns),
        votes=np.isin(columns, members),
        partitions=hierarchy.partitions,
        gaps=hierarchy.gaps,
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

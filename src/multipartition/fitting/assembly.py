"""From a chosen structure and its densities to the frozen result."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..engine.rows import LocalSource
from ..mixture.loadings import rotated
from ..model.empty_rows import empty_row_notice, rows_lacking
from ..model.result import BlockModel, Fitted
from ..model.scoring import mixture_scores
from ..search.confirm import Part
from ..search.hierarchy import hierarchy_of
from ..search.near_ties import trend_fits_as_well
from ..search.scatter import Axes
from .alternatives import alternatives_of
from .block_densities import DensityFitter
from .structure import Structure
from .training import Training

_DOUBTFUL_ROWS = 5_000  # with more, a near tie with a trend is too rare to look for


class Refitted(NamedTuple):
    block: BlockModel
    n_iter: int
    converged: bool


def refitted_block(training: Training, structure: Structure, fitter: DensityFitter, part: Part) -> Refitted:
    (mixture, clusters, best_count, _), sample, problem = part, structure.sample, structure.problem
    fitted, members = fitter.of_block(mixture), mixture.columns.tolist()
    voters = LocalSource([sample.numbers[j] for j in members], sample.weights, sample.threads)
    posteriors = mixture_scores(fitted.weights, fitted.densities, voters, fitted.traits)[0]
    hierarchy = hierarchy_of(
        Axes(structure.problem, mixture.columns, sample.numbers), posteriors, fitted.weights, clusters
    )

    in_clusters = posteriors @ np.eye(clusters.max() + 1)[clusters]

    twins = [j for j, twin in structure.duplicates.items() if twin in members]
    densities = dict(zip(members + twins, fitted.densities + fitter.given(twins, posteriors), strict=True))
    columns = sorted(densities)
    is_in_doubt = (
        problem.settings.traits
        and not mixture.traits
        and sample.n_rows <= _DOUBTFUL_ROWS
        and training.complete
    )
    block = BlockModel(
        schema=training.schema,
        positions=tuple(training.schema.modelled[j] for j in columns),
        evidence=float(mixture.score),
        weights=fitted.weights / fitted.weights.sum(),
        densities=tuple(densities[j] for j in columns),
        votes=np.isin(columns, members),
        partitions=hierarchy.partitions,
        gaps=hierarchy.gaps,
        n_clusters=len(set(clusters.tolist())),
        traits=fitted.traits and rotated(fitted.traits, fitted.weights),
        best_count=best_count,
        trend_fits=is_in_doubt and trend_fits_as_well(problem, mixture),
        alternatives=alternatives_of(training.schema, structure.themes, mixture.columns, sample, in_clusters),
    )
    # A correlated block takes a fixed few steps after the search, which ran it to its own tolerance.
    is_settled = mixture.converged or any(part is each for each in structure.correlated)
    return Refitted(block, max(mixture.n_iter, fitted.n_iter), is_settled and fitted.converged)


def assembled(
    training: Training,
    structure: Structure,
    fitter: DensityFitter,
    refits: list[Refitted],
) -> Fitted:
    blocks, positions = [block for block, _, _ in refits], training.schema.modelled
    taken = {position for block in blocks for position in block.positions}
    alone = [j for j, position in enumerate(positions) if position not in taken]
    marginals = fitter.given(alone, np.ones((structure.sample.n_rows, 1)))
    clustered = tuple(block for block in blocks if block.n_clusters > 1)
    return Fitted(
        schema=training.schema,
        blocks=clustered,
        trends=tuple(block for block in blocks if block.n_clusters == 1),
        marginals={positions[j]: density for j, density in zip(alone, marginals, strict=True)},
        duplicates={positions[j]: positions[twin] for j, twin in sorted(structure.duplicates.items())},
        chosen=structure.chosen,
        tried=tuple(structure.tried),
        n_rows=training.source.n_rows,
        n_iter=max([1, *(n_iter for _, n_iter, _ in refits)]),
        converged=all(converged for _, _, converged in refits),
        notices=_limit_notices(structure) + _empty_row_notices(training, structure, clustered),
        rules=tuple(
            replace(rule, target=positions[rule.target], sources=tuple(positions[j] for j in rule.sources))
            for rule in structure.rules
        ),
    )


def _empty_row_notices(
    training: Training, structure: Structure, blocks: tuple[BlockModel, ...]
) -> tuple[str, ...]:
    """A block with one complete column has no empty row, so most tables are not read again."""
    modelled = {position: j for j, position in enumerate(training.schema.modelled)}
    voters = {index: [modelled[position] for position in block.voters] for index, block in enumerate(blocks)}
    gappy = {index: columns for index, columns in voters.items() if not structure.gapless & set(columns)}
    if not (gappy and structure.problem.settings.smooth):
        return ()
    count = partial(_count_empty_rows, list(gappy.values()))
    if isinstance(training.source, LocalSource):
        counts = count(training.source)
    elif training.complete:
        counts = count(training.sample)
    else:
        from ..engine.each_part import gathered

        counts = np.sum(gathered(training.source, count), axis=0).tolist()
    return tuple(empty_row_notice(index, n) for index, n in zip(gappy, counts, strict=True) if n)


def _count_empty_rows(groups: list[list[int]], source: LocalSource) -> list[int]:
    empty = (rows_lacking(source.numbers[j] for j in columns) for columns in groups)
    return [int(np.count_nonzero(source.weights[rows])) for rows in empty]


def _limit_notices(structure: Structure) -> tuple[str, ...]:
    settings, blocks = (
        structure.problem.settings,
        [part.mixture for part in structure.parts if part.clusters.any()],
    )
    max_blocks, max_clusters = settings.most_blocks, settings.most_components
    room = (
        len(structure.problem.bins) - len(structure.duplicates) >= (len(blocks) + 1) * settings.min_block_size
    )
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

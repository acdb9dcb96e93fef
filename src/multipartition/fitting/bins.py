"""The bins of every modelled column, on which the structure is chosen."""

import numpy as np

from .._types import Floats
from ..selection.settings import Settings
from ..table.binning import FINE_BINS, Bins, Distinct, fine_bins, level_bins, paper_bin_count, quantile_bins
from ..table.schema import Column
from .training import Training

_MAX_LEVELS = 32  # an ordinal column with more values is binned like a continuous one


def bins_of(training: Training, settings: Settings) -> list[Bins]:
    schema, sample = training.schema, training.sample
    columns = [schema.columns[position] for position in schema.modelled]
    return sample.map_columns(
        lambda j: _bins(columns[j], sample.numbers[j], sample.weights, settings), range(len(columns))
    )


def is_discrete(column: Column, distinct: Distinct) -> bool:
    return column.kind == "categorical" or (column.kind == "ordinal" and len(distinct.values) <= _MAX_LEVELS)


def _bins(column: Column, numbers: Floats, weights: Floats, settings: Settings) -> Bins:
    if column.levels:
        return level_bins(np.arange(len(column.levels), dtype=float), ordered=column.kind == "ordinal")
    distinct = Distinct.of(numbers, weights)
    if is_discrete(column, distinct):
        return level_bins(distinct.values, ordered=True)
    if settings.smooth:
        return fine_bins(distinct, settings.n_bins or FINE_BINS)
    return quantile_bins(distinct, settings.n_bins or paper_bin_count(weights.sum()))

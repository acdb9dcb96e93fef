"""A whole fit, from a prepared table to the frozen result."""

import numpy as np

from ..model.result import Fitted
from ..selection.settings import Settings
from .assembly import assembled, refitted_block
from .bins import bins_of
from .block_densities import DensityFitter
from .structure import Progress, confirmed, searched, with_search_rows
from .training import Training


def fit_model(
    training: Training, settings: Settings, refit: str | None, rng: np.random.Generator, progress: Progress
) -> Fitted:
    training = with_search_rows(training, settings)
    progress("Binning the columns")
    bins = bins_of(training, settings)
    structure = searched(training.sample, bins, settings, rng, progress)
    structure = confirmed(structure, training, progress)

    fitter, blocks = DensityFitter(training, structure, refit), []
    for number, mixture in enumerate(structure.blocks, start=1):
        progress(f"Fitting the densities of block {number} of {len(structure.blocks)}")
        blocks.append(refitted_block(training, structure, fitter, mixture))
    progress("Describing the other columns")
    return assembled(training, structure, fitter, blocks)

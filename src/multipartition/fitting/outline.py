"""A whole fit, from a prepared table to the frozen result."""

import numpy as np

from ..mixture.settings import Settings
from ..model.result import Fitted
from .assembly import assembled, refitted_block
from .bins import Binner
from .block_densities import DensityFitter
from .linking import with_links
from .progress import Progress
from .structure import confirmed, enlarged, searched, with_search_rows
from .training import Training


def fit_model(
    training: Training, settings: Settings, refit: str | None, rng: np.random.Generator, progress: Progress
) -> Fitted:
    training = with_search_rows(training, settings)
    progress("Binning the columns")
    binner = Binner(training, settings)

    structure = searched(training, binner, settings, rng, progress)
    structure = enlarged(structure, training.sample, binner, rng, progress)
    structure = confirmed(structure, training, progress)

    fitter, parts, blocks = DensityFitter(training, structure, refit), structure.parts, []
    for number, part in enumerate(parts, start=1):
        progress(f"Fitting the densities of block {number} of {len(parts)}")
        blocks.append(refitted_block(training, structure, fitter, part))
    progress("Describing the other columns")
    return with_links(assembled(training, structure, fitter, blocks), training.sample, settings)

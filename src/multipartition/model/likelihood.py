"""The log-density of rows under a fitted model."""

import numpy as np

from .._types import Floats
from .linked import Summaries, lone_targets
from .result import Fitted
from .scoring import Numbers, coded, length_of, pieces_of


def log_densities(fitted: Fitted, numbers: Numbers) -> Floats:
    """(rows, blocks + 1): each block's log-density given the themes before it, then that of the rest.

    A missing cell adds nothing, and nor does a column that repeats another.
    """
    found = np.zeros((length_of(numbers), len(fitted.blocks) + 1))
    for part, piece in pieces_of(numbers):
        _add(fitted, piece, found[part])
    return found


def _add(fitted: Fitted, numbers: Numbers, found: Floats) -> None:
    summaries, chain = Summaries(fitted, numbers), {each.target: each for each in fitted.chain}
    parts = dict(enumerate(fitted.themes)) | lone_targets(fitted, fitted.chain)
    for index, part in parts.items():
        (rows, lookup), prior = coded(part, numbers), summaries.prior(chain.get(index))
        total = found[:, min(index, len(fitted.blocks))]
        total += rows.inferred(lookup, prior).scores if prior else rows.posteriors(lookup)[1]
        for position, density in part.voters.items():
            total += density.cells.log_spread(numbers[position], density.cells.locate(numbers[position]))
    for index, (position, density) in enumerate(fitted.marginals.items(), start=len(fitted.themes)):
        if position not in fitted.duplicates and index not in parts:
            codes = density.cells.locate(numbers[position])
            found[:, -1] += np.log(np.append(density.probabilities[0], 1.0))[codes]
            found[:, -1] += density.cells.log_spread(numbers[position], codes)

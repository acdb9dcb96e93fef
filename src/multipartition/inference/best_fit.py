"""The best fit of one count, under either model of a block."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._types import Floats, Integers
from ..engine.rows import LocalRows
from ..table.weights import sampled_rows
from .count_fit import CountFit
from .latent_classes import LatentClasses
from .smooth_classes import SmoothClasses

Family = Callable[..., LatentClasses | SmoothClasses]  # of some rows
START_ROWS = 5_000  # starts compete on this many, and only the winner goes on to all the rows


def best_fit(
    family: Family,
    rows: LocalRows,
    count: int,
    parent: CountFit | None,
    known: Sequence[Floats],
    effort: int,
    rng: np.random.Generator,
) -> CountFit:
    part = sampled_rows(len(rows.codes), rng, START_ROWS)
    some = taken(rows, part)
    fit = family(some).best(count, parent and parent.scored(some)[0], [k[part] for k in known], effort, rng)
    if len(part) == len(rows.codes):
        return fit
    # A level that a class lacked in the sample must not be closed to it.
    opened = fit._replace(masses=fit.masses + 1e-4 * (fit.masses > 0))
    return family(rows).polished(opened.scored(rows)[0])


def taken(rows: LocalRows, part: Integers) -> LocalRows:
    return replace(rows, codes=rows.codes[part], weights=rows.weights[part])

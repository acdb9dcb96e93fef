"""The best fit of one count, under either model of a block."""

from collections.abc import Callable, Iterator, Sequence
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
    return family(rows).polished(fit.opened().scored(rows)[0])


def path_of_fits(
    family: Family, rows: LocalRows, most: int, known: Callable[[int], list[Floats]], effort: int, seed: int
) -> Iterator[CountFit]:
    """The best fits with 1 to `most` clusters. `known` gives posteriors to start a count from."""
    fit = None
    for count in range(1, most + 1):
        fit = best_fit(family, rows, count, fit, known(count), effort, np.random.default_rng([seed, count]))
        yield fit


def taken(rows: LocalRows, part: Integers) -> LocalRows:
    return replace(rows, codes=rows.codes[part], weights=rows.weights[part])

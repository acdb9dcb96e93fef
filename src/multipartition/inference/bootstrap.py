"""The parametric bootstrap test of one count against the one below it.

Smooth curves only come near the columns' true shapes, and one more cluster can make up some of the
difference. Tables drawn from the curves would lack that gain, and the real one would look too good.
So they are drawn from each cluster's own frequencies. The degrees of the curves are held, because a
choice among them would turn the noise in those frequencies into jumps of the statistic.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Integers
from ..engine.curves import FREE
from ..engine.jobs import run_jobs
from ..engine.rows import LocalRows
from ..engine.threads import Threads
from ..fitting.structure import Progress
from .best_fit import Family, best_fit
from .count_fit import CountFit

_EFFORT, _NULL_EFFORT = 12, 2  # random starts
_LEAST_DEGREE = 2  # a straight curve misses clusters that differ in spread
_MAX_SIMULATED_CELLS = 100_000_000
_HEAVY_CELLS = 50_000  # from here on a replicate spends most of its time outside Python
_PROGRESS_STEPS = 10


def written_out(rows: LocalRows, are_counts: bool) -> LocalRows:
    """A counted row is so many separate draws, while a surveyed one is one draw that keeps its weight."""
    if not are_counts:
        return rows
    if (total := rows.weights.sum()) > len(rows.codes) and total * rows.codes.shape[1] > _MAX_SIMULATED_CELLS:
        raise ValueError(
            f"sample_weight counts {total:,.0f} rows, which is too many to simulate for the bootstrap."
        )
    codes = np.repeat(rows.codes, rows.weights.astype(np.intp), axis=0)
    return replace(rows, codes=codes, weights=np.ones(len(codes)))


def p_of_one_more(
    null: CountFit,
    family: Family,
    rows: LocalRows,
    n_levels: Integers,
    size: int,
    seed: int,
    progress: Progress,
) -> float:
    """Among the real table and `size` simulated ones, the share that gain as much from one more cluster."""
    count, n_jobs = len(null.proportions) + 1, rows.threads.count
    if null.degrees is not None:
        is_free = (null.degrees == FREE) & (count > 2)  # one cluster has no curves to choose
        family = partial(family, degrees=np.where(is_free, FREE, np.maximum(null.degrees, _LEAST_DEGREE)))
    observed, smaller = _gain(family, rows, null, np.random.default_rng([seed, count, 0]))
    replicate = partial(_replicate, family, replace(rows, threads=Threads()), n_levels, smaller.freed(rows))
    jobs = [partial(replicate, (seed, count, k + 1)) for k in range(size)]
    step, gains = max(math.ceil(size / _PROGRESS_STEPS), 4 * n_jobs), []
    for done in range(0, size, step):
        progress(f"Testing {count} clusters against {count - 1}: {done} of {size} done")
        gains += run_jobs(jobs[done : done + step], n_jobs, rows.codes.size > _HEAVY_CELLS)
    # Two counts that both fit perfectly differ only by where EM stopped.
    return (1 + sum(gain >= observed - 1e-3 for gain in gains)) / (1 + size)


def _gain(
    family: Family, rows: LocalRows, null: CountFit, rng: np.random.Generator
) -> tuple[float, CountFit]:
    """In log-likelihood, and the smaller fit. The real table and the simulated ones get the same search."""
    count = len(null.proportions)
    smaller = best_fit(family, rows, count, None, [null.scored(rows)[0]], _NULL_EFFORT, rng)
    larger = best_fit(family, rows, count + 1, smaller, [], _EFFORT, rng)
    return larger.log_likelihood - smaller.log_likelihood, smaller


def _replicate(
    family: Family, like: LocalRows, n_levels: Integers, null: CountFit, seed: Sequence[int]
) -> float:
    rng = np.random.default_rng(seed)
    return _gain(family, replace(like, codes=null.drawn(like.codes, n_levels, rng)), null, rng)[0]

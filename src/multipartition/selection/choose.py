"""Running the search that the settings ask for, from several starts."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ..engine.jobs import run_jobs
from .chance import beyond_chance
from .components import Components
from .dependence import Dependence
from .exhaustive import best_of_shape, shapes_of
from .ledger import Candidate, Ledger, describe
from .mixture import converge, search_tolerance, total_score
from .problem import Problem
from .stepwise import Model, Stepwise

_EXHAUSTIVE_STARTS = 5
_JITTER = 0.5  # how much later starts shuffle the order in which columns seed a block
_FIXED_BLOCK_STARTS = 5
# On a small table the stepwise search also takes the exhaustive one's starts for the counts that it found.
_SMALL_ROWS, _SMALL_COLUMNS = 500, 24
# On a tiny one it takes them all, and so cannot do worse.
_TINY_COLUMNS, _TINY_SHAPES = 12, 20


def search(
    problem: Problem,
    dependence: Dependence,
    rng: np.random.Generator,
    n_jobs: int,
    progress: Callable[[str], None],
) -> tuple[Model, list[Candidate]]:
    """The best model found, and every shape of model that was scored, best first."""
    settings, ledger = problem.settings, Ledger(problem)
    seed, rows = int(rng.integers(2**63)), len(problem.local_rows.codes)
    usable = int(np.count_nonzero(problem.eligible))
    shaped = (partial(_shaped, problem, dependence, shape, seed) for shape in shapes_of(settings, usable))
    small = rows <= _SMALL_ROWS and usable <= _SMALL_COLUMNS
    tiny = small and (usable <= _TINY_COLUMNS or not settings.smooth)  # smooth columns cost more
    jobs: Sequence[Callable[[], tuple[Model, list[Candidate]]]]
    if settings.n_clusters == 1:
        jobs = []
    elif settings.blocks is not None:
        jobs = [partial(_given_blocks, problem, dependence, settings.n_init or _FIXED_BLOCK_STARTS, seed)]
    elif settings.stepwise and not isinstance(settings.n_clusters, tuple):
        # Small tables have the most local optima, and cost the least to search again.
        n_init = settings.n_init or int(np.clip(300 / rows, 1, 4))
        jobs = [partial(_stepwise, problem, dependence, start, seed) for start in range(n_init)]
        if tiny:
            jobs = [*jobs, *islice(shaped, _TINY_SHAPES)]
    else:
        jobs = list(shaped)

    progress(f"Searching for blocks in {rows:,} rows")
    results = run_jobs(jobs, n_jobs, heavy=problem.local_rows.codes.size > 200_000)
    if settings.stepwise and not settings.fixes_block_count and small and not tiny and results:
        found = max((model for model, _ in results), key=lambda model: total_score(problem, model))
        if shape := tuple(sorted(block.n_components for block in found)):
            results.append(_shaped(problem, dependence, shape, seed))
    models = [model for model, _ in results] + ([] if settings.fixes_block_count else [[]])
    for model in models:
        ledger.record(model)
    if settings.smooth:
        models = [beyond_chance(problem, model) for model in models]
    for _, entries in results:
        for entry in entries:
            ledger.add(entry)
    best = max(models, key=lambda model: total_score(problem, model))
    chosen = describe(problem, best)
    ledger.add(chosen)
    # A model that scores more holds a block of chance.
    return best, [entry for entry in ledger.ranked() if entry.score <= chosen.score + 1e-6]


def _stepwise(
    problem: Problem, dependence: Dependence, start: int, seed: int
) -> tuple[Model, list[Candidate]]:
    ledger = Ledger(problem)
    found = Stepwise(
        problem, dependence, np.random.default_rng([seed, start]), ledger.record, _JITTER * (start > 0)
    ).search()
    return found, ledger.ranked()


def _shaped(
    problem: Problem, dependence: Dependence, shape: tuple[int, ...], seed: int
) -> tuple[Model, list[Candidate]]:
    return best_of_shape(problem, dependence, shape, problem.settings.n_init or _EXHAUSTIVE_STARTS, seed), []


def _given_blocks(
    problem: Problem, dependence: Dependence, n_init: int, seed: int
) -> tuple[Model, list[Candidate]]:
    """Blocks are independent, so each takes its own best count."""
    settings, tolerance = problem.settings, search_tolerance(problem)
    components = Components(problem, dependence, np.random.default_rng(seed))
    options = []
    for index, members in enumerate(settings.blocks or ()):
        columns = np.array(sorted(members), np.intp)
        if isinstance(settings.n_clusters, tuple):
            sizes = [settings.n_clusters[index]]
        else:
            low, high = settings.component_range
            last = components.afresh(columns).n_components + 1
            sizes = list(range(low, min(high, last if settings.stepwise else max(last, 4)) + 1))
        fitted = []
        for size in sizes:
            starts = [
                converge(problem, components.random(columns, size), tolerance) for _ in range(n_init - 1)
            ]
            fitted.append(max([components.fixed(columns, size), *starts], key=lambda block: block.score))
        options.append(sorted(fitted, key=lambda block: -block.score))
    best = [fitted[0] for fitted in options]
    others = [[*best[:k], other, *best[k + 1 :]] for k, fitted in enumerate(options) for other in fitted[1:]]
    return best, [describe(problem, model) for model in others]

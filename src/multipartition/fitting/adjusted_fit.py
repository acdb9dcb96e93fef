"""A fit with `adjust_for`: level the sample, search it as any other, and refit the effects inside it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._types import Floats
from ..adjusting.first_estimate import first_estimate
from ..adjusting.known import Known
from ..adjusting.named_columns import set_aside
from ..density.grid import Grid, automatic_grid
from ..density.refit import RefitPlan, refit
from ..engine.rows import LocalSource
from ..guesses.derived.detection import find_derived
from ..guesses.derived.rules import Rule, leaders
from ..mixture.problem import Problem
from ..mixture.settings import Settings
from ..model.result import Density, Fitted
from ..search.dependence import Dependence
from ..table.binning import Distinct
from ..table.cells import Cells
from .bins import Binner, is_discrete
from .effect_refit import with_effects
from .progress import Progress
from .training import Training

_DERIVED_ROWS = 2_500
_FLOOR_ROWS = 0.1


def adjusted_fit(
    training: Training,
    settings: Settings,
    search: Callable[[Training, Settings], Fitted],
    rng: np.random.Generator,
    progress: Progress,
) -> Fitted:
    progress("Adjusting for the known columns")
    schema, sample = training.schema, training.sample
    numbers, columns = dict(zip(schema.modelled, sample.numbers, strict=True)), schema.columns
    known = tuple(Known.of(p, columns[p], numbers[p], sample.weights) for p in training.known)
    rules = _rules(training, settings)
    aside = [*training.known, *(rule.target for rule in rules)]
    rest = set_aside(schema, aside)
    adjustment, cells = first_estimate(known, rest.modelled, columns, numbers, sample.weights, rng)

    levelled = replace(sample, numbers=[cells[p] for p in rest.modelled])
    found = search(Training(rest, levelled, levelled, complete=True), replace(settings, guess=False))

    progress("Adjusting inside the clusters")
    in_groups = {each.position for each in known if not each.is_curve}
    marginals = found.marginals | {p: _marginal(training, p, numbers[p], p in in_groups) for p in aside}
    notices = (each.notice(columns[each.position], numbers[each.position]) for each in known)
    where = "" if training.complete else f"In a sample of {sample.n_rows:,} rows: "
    found = replace(
        found,
        schema=schema,
        marginals=dict(sorted(marginals.items())),
        duplicates=leaders(rules),
        rules=tuple(rules),
        n_rows=training.source.n_rows,
        notices=tuple(where + notice for notice in (*filter(None, notices), *found.notices)),
    )
    return with_effects(found, adjustment, numbers, sample.weights, settings)


def _rules(training: Training, settings: Settings) -> list[Rule]:
    """Of the derived columns, which levelling would hide. A known column stays as it is given."""
    if not settings.smooth or settings.fixes_block_count:
        return []
    sample, positions = training.sample, training.schema.modelled
    some = sample.subsample(slice(None, None, max(1, sample.n_rows // _DERIVED_ROWS)))
    bins = Binner(training._replace(sample=some), settings).bins
    problem = Problem(some.encode({j: column.cells for j, column in enumerate(bins)}), bins, settings)
    problem.eligible[training.schema.silent] = False
    return [
        replace(rule, target=positions[rule.target], sources=tuple(positions[j] for j in rule.sources))
        for rule in find_derived(training.schema, sample, problem, Dependence(problem), some.numbers)
        if positions[rule.target] not in training.known
    ]


def _marginal(training: Training, position: int, numbers: Floats, in_groups: bool) -> Density:
    column, weights = training.schema.columns[position], training.sample.weights
    distinct = Distinct.of(numbers, weights)
    values = np.arange(len(column.levels), dtype=float) if column.levels else distinct.values
    is_exact = in_groups or column.levels or is_discrete(column, distinct)
    grid = Grid.discrete(Cells.of_values(values)) if is_exact else automatic_grid(distinct, 4)
    rows = LocalSource([numbers], weights, training.sample.threads).encode({0: grid.cells})
    plan = RefitPlan("em", 1, np.inf, prior_rows=_FLOOR_ROWS, floor_rows=_FLOOR_ROWS)
    masses = refit(rows, [grid], rows.tally(np.ones((len(weights), 1)), np.arange(1)), 1, plan).probabilities
    return Density(grid.cells, masses[0, : grid.cells.count].T.copy())

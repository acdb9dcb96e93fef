"""A fit with `adjust_for`: level the sample, search it as any other, and refit the effects inside it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._types import Floats
from ..adjusting.effect_kinds import no_effects
from ..adjusting.effects import Adjustment
from ..adjusting.named_columns import set_aside
from ..adjusting.relevance import known_columns
from ..density.grid import Grid, automatic_grid
from ..density.refit import RefitPlan, refit
from ..engine.rows import LocalSource
from ..files.text import quoted
from ..guesses.derived.detection import find_derived
from ..guesses.derived.rules import Rule, leaders
from ..mixture.problem import Problem
from ..mixture.settings import Settings
from ..model.result import Density, Fitted
from ..model.scoring import component_posteriors
from ..search.dependence import Dependence
from ..table.binning import Distinct
from ..table.cells import Cells
from ..table.column import Column
from .bins import Binner, is_discrete
from .effect_refit import adjusted_by, with_effects
from .first_estimate import estimated_inside, first_estimate
from .progress import Progress
from .training import Training

_DERIVED_ROWS = 2_500
_FLOOR_ROWS = 0.1
_FEWEST_ROWS = 10


def adjusted_fit(
    training: Training,
    settings: Settings,
    search: Callable[[Training, Settings], Fitted],
    rng: np.random.Generator,
    progress: Progress,
) -> Fitted:
    """Fit a table whose known columns are to be looked behind. `search` fits a table that has none."""
    progress("Adjusting for the known columns")
    schema, sample, columns = training.schema, training.sample, training.schema.columns
    every = dict(zip(schema.modelled, sample.numbers, strict=True))
    rules = _rules(training, settings)
    aside = [*training.known, *(rule.target for rule in rules)]
    rest = set_aside(schema, aside)
    known = known_columns(training.known, rest.modelled, columns, every, sample.weights)

    effects = Adjustment(known, {}, {})
    sample = _placed_rows(effects, training)
    numbers, weights = dict(zip(schema.modelled, sample.numbers, strict=True)), sample.weights
    effects = no_effects(known, rest.modelled, columns, numbers, weights)
    effects, cells = first_estimate(effects, columns, numbers, weights)
    # Each effect that was estimated has used up a row's worth of evidence.
    spent = sum(np.count_nonzero(each.shares) - 1 for each in known if each.matters) / weights.sum()
    levelled = replace(
        sample, numbers=[cells[p] for p in rest.modelled], weights=weights * max(1 - spent, 0.5)
    )
    found = search(Training(rest, levelled, levelled, complete=True), replace(settings, guess=False))

    progress("Adjusting inside the clusters")
    in_groups, once = (
        {each.position for each in known if not each.is_curve},
        np.ones((training.sample.n_rows, 1)),
    )
    marginals = found.marginals | {
        p: _density(columns[p], every[p], training.sample, once, p in in_groups) for p in aside
    }
    notices = (each.notice(columns[each.position], every[each.position]) for each in known)
    where = "" if training.complete else f"In a sample of {training.sample.n_rows:,} rows: "
    found = replace(
        found,
        schema=schema,
        marginals=dict(sorted(marginals.items())),
        duplicates=leaders(rules),
        rules=tuple(rules),
        n_rows=training.source.n_rows,
        notices=(
            *(where + notice for notice in notices if notice),
            *(where + each for each in found.notices),
        ),
    )
    return _with_derived_columns(with_effects(found, effects, numbers, weights, settings), sample)


def _placed_rows(effects: Adjustment, training: Training) -> LocalSource:
    """Leave out the rows that lack a known value, whose effect is still in them and looks like a cluster."""
    sample = training.sample
    placed = effects.placed(dict(zip(training.schema.modelled, sample.numbers, strict=True)))
    if placed.all():
        return sample
    if (count := np.count_nonzero(placed)) < _FEWEST_ROWS:
        names = quoted(
            [training.schema.columns[each.position].name for each in effects.known if each.matters]
        )
        raise ValueError(
            f"Only {count} row(s) have a value in all of {names}, which is too few to adjust for them. "
            "Fill them in, or leave one out of adjust_for."
        )
    return sample.take(np.flatnonzero(placed))


def _with_derived_columns(fitted: Fitted, sample: LocalSource) -> Fitted:
    """Put each derived column in the theme of the column that it follows, where it has no vote."""
    effects, columns, themes = fitted.adjustment, fitted.schema.columns, []
    assert effects
    numbers, marginals = (
        dict(zip(fitted.schema.modelled, sample.numbers, strict=True)),
        dict(fitted.marginals),
    )
    for theme in fitted.themes:
        if derived := [p for p, leader in fitted.duplicates.items() if leader in theme.positions]:
            posteriors = component_posteriors(theme, numbers)
            own = no_effects(effects.known, derived, columns, numbers, sample.weights)
            own, cells = estimated_inside(own, [(posteriors, derived)], columns, numbers, sample.weights)
            effects = effects.updated(own)
            densities = dict(zip(theme.positions, theme.densities, strict=True))
            for p in derived:
                densities[p] = _density(columns[p], cells[p], sample, posteriors)
                del marginals[p]
            positions = tuple(sorted(densities))
            theme = replace(
                theme,
                positions=positions,
                densities=tuple(densities[p] for p in positions),
                votes=np.isin(positions, list(theme.voters)),
            )
        themes.append(theme)
    return adjusted_by(replace(fitted, marginals=marginals), themes, effects)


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


def _density(
    column: Column, cells: Floats, sample: LocalSource, posteriors: Floats, in_groups: bool = False
) -> Density:
    """Estimate the distribution, in each component, of a column that the search did not see."""
    distinct = Distinct.of(cells, sample.weights)
    values = np.arange(len(column.levels), dtype=float) if column.levels else distinct.values
    is_exact = in_groups or column.levels or is_discrete(column, distinct)
    grid = Grid.discrete(Cells.of_values(values)) if is_exact else automatic_grid(distinct, 4)
    rows = replace(sample, numbers=[cells]).encode({0: grid.cells})
    plan = RefitPlan("em", 1, np.inf, prior_rows=_FLOOR_ROWS, floor_rows=_FLOOR_ROWS)
    masses = refit(
        rows, [grid], rows.tally(posteriors, np.arange(1)), posteriors.shape[1], plan
    ).probabilities
    return Density(grid.cells, masses[0, : grid.cells.count].T.copy())

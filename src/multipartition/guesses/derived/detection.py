"""Every kind of derived column, in one pass."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._types import Floats
from ...engine.rows import LocalSource
from ...mixture.problem import Problem
from ...table.dummy_sets import yes_code
from ...table.schema import Schema
from .copies import NearestColumns, find_copies, rule_of_copy
from .evidence import Evidence
from .formulas import with_formulas
from .recodes import find_recodes, nested_rule
from .rules import Rule, ancestors, in_order


def find_derived(
    schema: Schema,
    sample: LocalSource,
    problem: Problem,
    dependence: NearestColumns,
    searched: Sequence[Floats],
) -> list[Rule]:
    """Sources before their targets, counted among the modelled columns.

    `searched` has the rows of `problem`, which may be fewer than those of `sample`.
    """
    guess = problem.settings.guess
    rules: dict[int, Rule] = {rule.target: rule for rule in _told_by(schema)} if guess else {}

    def add(rule: Rule) -> None:
        if rule.target not in rules and rule.target not in ancestors(rule.sources, rules) | {*rule.sources}:
            rules[rule.target] = rule

    for target, source in find_copies(problem, dependence, searched).items():
        add(rule_of_copy(problem, sample.numbers, target, source))
    if guess:
        evidence = Evidence(schema, sample)
        free = problem.eligible & ~np.isin(problem.all_columns, list(rules))
        for rule in find_recodes(evidence, free, free).values():
            add(rule)
        free &= ~np.isin(problem.all_columns, list(rules))
        with np.errstate(all="ignore"):  # numbers too large to square hold no relation
            rules = with_formulas(evidence, free, rules)
    return in_order(rules.values())


def _told_by(schema: Schema) -> Iterator[Rule]:
    modelled = {position: j for j, position in enumerate(schema.modelled)}
    for position, (members, _) in schema.merged.items():
        levels = np.arange(len(schema.columns[position].levels), dtype=float)
        for level, member in enumerate(members):
            values = ((levels == level) == yes_code(schema.columns[member])).astype(float)
            yield nested_rule(modelled[member], modelled[position], levels, values)
    merged = {member for members, _ in schema.dummy_sets for member in members}
    for source, target, labels, values in schema.nestings:
        if target not in merged:
            yield nested_rule(modelled[target], modelled[source], labels, values)

"""Columns worked out from several others: totals, means and other sums; products and ratios."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._types import Flags, Floats
from .evidence import FEW_VALUES, Evidence
from .relations import SPARE_ROWS, Relation, Terms, relations_among
from .rules import Formula, Rule, ancestors
from .shares import shares_among

_WHOLE, _WINDOW = 300, 64  # columns searched at once: all of a table, or neighbours in a wider one
_MAX_DECIMALS = 6
_MAX_ZEROS = 0.7  # of a column, for enough logarithms to be left
_LESS_THAN_A_TOTAL = 0.75  # each of two equal, independent parts has 0.71 of their total's deviation


def with_formulas(evidence: Evidence, usable: Flags, known: Mapping[int, Rule]) -> dict[int, Rule]:
    """The `known` rules and those found, by target. They form no circle."""
    is_number = [column.kind != "categorical" or len(column.levels) == 2 for column in evidence.columns]
    columns, rules = np.flatnonzero(usable & is_number & (evidence.n_values > 1)), dict(known)
    if len(columns) < 2:
        return rules
    values, n_values = evidence.screen[columns], evidence.n_values[columns]
    slack = np.broadcast_to((_steps(values) / 2 * (n_values > 3))[:, None], values.shape)
    terms = Terms(columns, values, slack, n_values <= FEW_VALUES)
    _add_relations(evidence, "sum", terms, rules)

    is_amount = np.array([not (evidence.columns[j].levels or evidence.columns[j].is_date) for j in columns])
    is_amount &= n_values > 2
    totals = [set(rule.sources) for rule in rules.values() if rule.kind == "sum"]
    for rule in shares_among(terms.only(np.flatnonzero(is_amount & ~np.isin(columns, list(rules))))):
        if set(rule.sources) not in totals and rule.target not in ancestors(rule.sources, rules):
            rules[rule.target] = rule
            is_amount[columns == rule.target] = False

    # In a wide table, columns that may be negative are not worth a second search.
    is_amount &= (
        (values == 0).mean(axis=1) < _MAX_ZEROS if len(columns) <= _WHOLE else ~(values <= 0).any(axis=1)
    )
    _add_relations(evidence, "product", _logarithms(terms.only(np.flatnonzero(is_amount))), rules)
    return rules


def _add_relations(evidence: Evidence, kind: str, terms: Terms, rules: dict[int, Rule]) -> None:
    for window in _windows(*terms.values.shape):
        for relation in relations_among(terms.only(window)):
            if (place := _result_of(relation, rules)) is None:
                continue
            rule = _formula(kind, relation, place)
            if kind == "sum":
                slack = 1.01 * relation.terms.slack[place].max()
                rules[rule.target] = replace(rule, skips_gaps=_skips_gaps(rule, evidence, slack))
            elif (signed := _signed(rule, evidence)) and (whole := _with_zeros(signed, evidence, rules)):
                rules[rule.target] = whole


def _logarithms(terms: Terms) -> Terms:
    sizes = np.where(terms.values == 0, np.nan, np.abs(terms.values))
    slack = terms.slack * ~terms.is_coarse[:, None]
    return terms._replace(values=np.log(sizes), slack=slack / (sizes - slack))


def _steps(values: Floats) -> Floats:
    """The last decimal place of each column, or 0 if it is not rounded."""
    some, steps = np.nan_to_num(values[:, :: max(values.shape[1] // 64, 1)]), np.zeros(len(values))
    some = some.clip(-1e15, 1e15)
    for decimals in range(_MAX_DECIMALS, -4, -1):
        scaled = some * 10.0**decimals
        fits = np.abs(scaled - np.rint(scaled)) <= np.minimum(2e-7 * np.abs(scaled), 0.05)
        steps[fits.all(axis=1)] = 10.0**-decimals
    sizes = np.where(np.abs(values) > 0, np.abs(values), np.inf)
    return np.minimum(steps, sizes.min(axis=1, initial=np.inf))


def _windows(n_columns: int, n_rows: int) -> Iterator[slice]:
    most = int((n_rows - SPARE_ROWS) / 1.5)
    size = n_columns if n_columns <= min(most, _WHOLE) else min(most, _WINDOW)
    if size > 1:
        yield from (slice(k, k + size) for k in range(0, n_columns - size + size // 2, size // 2))


def _result_of(relation: Relation, rules: Mapping[int, Rule]) -> int | None:
    """The place of the column that was worked out: a total of the others, or else the last in the table."""
    columns, weights = relation.terms.columns.tolist(), relation.weights
    taken = ancestors(columns, rules)
    if not (free := [k for k, j in enumerate(columns) if j not in rules and j not in taken]):
        return None
    sizes = np.abs(weights) * relation.terms.values.std(axis=1)
    for k in free if len(columns) > 2 else ():
        is_total = np.count_nonzero(weights * weights[k] > 0) == 1
        if is_total and (len(columns) > 3 or sizes[free[-1]] < _LESS_THAN_A_TOTAL * sizes[k]):
            return k
    return free[-1]


def _formula(kind: str, relation: Relation, place: int) -> Formula:
    terms, scale = relation.terms, -relation.weights[place]
    order = np.argsort(-np.abs(relation.weights) * terms.values.std(axis=1), kind="stable")
    order, constant = order[order != place], -relation.constant / scale + 0.0
    target, sources = int(terms.columns[place]), tuple(terms.columns[order].tolist())
    constant = constant if kind == "sum" else np.exp(min(constant, 700))
    return Formula(kind, target, sources, relation.weights[order] / scale, float(constant), False)


def _signed(rule: Formula, evidence: Evidence) -> Formula | None:
    """Logarithms know nothing of signs."""
    numbers = {j: evidence.screen[j] for j in (rule.target, *rule.sources)}
    rows = (np.abs(list(numbers.values())) > 0).all(axis=0)
    signs = np.sign(rule.apply(numbers)[rows]) * np.sign(numbers[rule.target][rows])
    return replace(rule, constant=float(rule.constant * signs[0])) if (signs == signs[0]).all() else None


def _with_zeros(rule: Formula, evidence: Evidence, rules: dict[int, Rule]) -> Formula | None:
    """Nor do they know of zeros, which rounding may explain, or a yes/no factor."""
    target = evidence.screen[rule.target]
    expected = np.abs(rule.apply({j: evidence.screen[j] for j in rule.sources}))
    least = np.abs(target[np.abs(target) > 0]).min()
    if (np.abs(target[expected == 0]) > np.nanstd(target)).any():
        return None
    if not (is_off := (target == 0) & (expected > 2 * least)).any():
        return rule
    for j in np.flatnonzero(evidence.n_values == 2).tolist():
        factor = evidence.screen[j]
        if not ((factor[is_off] > 0).any() or (np.abs(factor[np.abs(target) > 0] - 1) > 0).any()):
            if j in rules and rules[j].sources == (rule.target,):
                del rules[j]  # it looked like a flag for the zeros that it makes
            if rule.target not in ancestors([j], rules):
                return replace(rule, sources=(*rule.sources, j), weights=np.append(rule.weights, 1))
    return None


def _skips_gaps(rule: Formula, evidence: Evidence, slack: float) -> bool:
    """Whether rows that lack a part mostly hold the total, or the mean, of the parts that they have."""
    parts, target = evidence.screen[list(rule.sources)].T, evidence.screen[rule.target]
    present = (~np.isnan(parts)).mean(axis=1)
    if not (rows := (present > 0) & (present < 1) & ~np.isnan(target)).any():
        return False
    totals, wanted = np.nan_to_num(parts[rows]) @ rule.weights, target[rows] - rule.constant
    limit = slack + 1e-6 * np.abs(wanted)
    return any((np.abs(found - wanted) <= limit).mean() > 0.8 for found in (totals, totals / present[rows]))

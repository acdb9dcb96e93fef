"""How a derived column follows from its sources, in encoded numbers.

A column with pooled labels is coded here with a level for each label; see `table.nestings.unpooled`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from ..._types import Floats

Numbers = Mapping[int, Floats]


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    kind: str
    target: int
    sources: tuple[int, ...]  # the weightiest first

    @abstractmethod
    def apply(self, numbers: Numbers) -> Floats:
        """The target in each row; NaN where the sources do not tell it."""


@dataclass(frozen=True, eq=False)
class Recode(Rule):
    """One value for each stretch of the source. The kinds are repeat, dummy, flag, band and nested."""

    edges: Floats  # stretch k is (edges[k - 1], edges[k]]
    anchors: Floats  # a value of the source in each stretch
    values: Floats

    @property
    def is_lookup(self) -> bool:
        """Whether it knows the anchors alone, and nothing of the values between them."""
        return self.kind not in ("flag", "band")

    def apply(self, numbers: Numbers) -> Floats:
        source = numbers[self.sources[0]]
        stretch = np.searchsorted(self.edges, source)
        is_known = self.anchors[stretch] == source if self.is_lookup else ~np.isnan(source)
        return np.where(is_known, self.values[stretch], np.nan)


@dataclass(frozen=True, eq=False)
class Curve(Rule):
    """A measurement that repeats another on a scale of its own: matching quantiles, joined by lines."""

    knots: Floats  # rising
    values: Floats  # rising, or falling

    def apply(self, numbers: Numbers) -> Floats:
        return _along(numbers[self.sources[0]], self.knots, self.values)

    def source_of(self, target: Floats) -> Floats:
        way = 1 if self.values[-1] > self.values[0] else -1
        return _along(target, self.values[::way], self.knots[::way])


@dataclass(frozen=True, eq=False)
class Formula(Rule):
    """Arithmetic on several sources.

    A sum is `constant` plus the sources times `weights`, and a product is `constant` times their powers.
    A share is `constant` times the first source over the sum of all.
    """

    weights: Floats
    constant: float
    skips_gaps: bool  # whether the table works it out from the cells present, so it tells of no others

    def apply(self, numbers: Numbers) -> Floats:
        terms = np.column_stack([numbers[source] for source in self.sources])
        with np.errstate(all="ignore"):
            if self.kind == "sum":
                found = self.constant + terms @ self.weights
            elif self.kind == "share":
                found = self.constant * terms[:, 0] / (terms @ self.weights)
            else:
                found = self.constant * (terms**self.weights).prod(axis=1)
        return np.where(np.isfinite(found), found, np.nan)


def in_order(rules: Iterable[Rule]) -> list[Rule]:
    """Each rule after those of its sources. Raises ValueError if they form a circle."""
    by_target = {rule.target: rule for rule in rules}
    order = TopologicalSorter({target: rule.sources for target, rule in by_target.items()}).static_order()
    return [by_target[column] for column in order if column in by_target]


def leaders(rules: Iterable[Rule]) -> dict[int, int]:
    """For each target of rules in order, the column with a say that it follows."""
    found: dict[int, int] = {}
    for rule in rules:
        found[rule.target] = found.get(rule.sources[0], rule.sources[0])
    return found


def ancestors(columns: Iterable[int], rules: Mapping[int, Rule]) -> set[int]:
    """All that `columns` are derived from, however indirectly. `rules` is keyed by target."""
    found: set[int] = set()
    newest = set(columns)
    while newest := {source for j in newest if j in rules for source in rules[j].sources} - found:
        found |= newest
    return found


def _along(numbers: Floats, knots: Floats, values: Floats) -> Floats:
    beyond = numbers - np.clip(numbers, knots[0], knots[-1])
    return np.interp(numbers, knots, values) + beyond * ((values[-1] - values[0]) / (knots[-1] - knots[0]))

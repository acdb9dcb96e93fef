"""From pieces to themes: merge those that share more than a link can carry, then move single columns."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from .components import Components
from .crossing import cross_each_other
from .links import are_nested
from .pieces import Pieces
from .sketches import Sketches
from .solving import Solver

Key = tuple[int, ...]  # columns

_PARTNERS = 3  # the closest other pieces that each is tried with
_STRONGEST_LINK = 0.12  # in nats a row: a correlation of 0.46
_WHOLE = 8  # columns, under which a piece is ever less likely to be a theme alone
_PAIR_PRICE = 0.003  # in nats a row, for each pair of columns that a merge brings together
_BROAD = 18  # columns, past which a theme gets no more traits to pay for
_COLUMNS_PER_ROW = 5
_CROSSING_ROWS, _CROSSING_COLUMNS = 300, 100
_MOVING_PRICE = 3.0
_MOVING_ROUNDS = 2


class _Pair(NamedTuple):
    """Of pieces, the larger first."""

    places: tuple[int, int]
    columns: tuple[Key, Key]


class Merging:
    def __init__(self, solver: Solver, components: Components) -> None:
        self._solver, self._problem, self._components = solver, solver.problem, components
        self._sketches, self._halves = Sketches(solver.problem), dict[Key, Floats]()
        self._n_tied = 0  # columns in the pieces

    def merged(self, pieces: Pieces) -> list[Integers]:
        """Closest first. The cheap reason to merge is used up before the dearer one is tried."""
        share, nested, cross = map(
            cache, (self._share_more_than_a_link, self._are_nested, self._cross_each_other)
        )
        self._n_tied = sum(map(len, pieces.members))
        while True:
            near = _near_pairs(pieces)
            pairs = list(_in_turn(near, lambda a, b: share(a, b) and not cross(a, b)))
            pairs = pairs or [
                pair.places for pair in near if nested(*pair.columns) and not cross(*pair.columns)
            ]
            if not pairs:
                return pieces.members
            pieces = pieces.joined(pairs)

    def with_columns_moved(self, themes: list[Integers]) -> list[Integers]:
        """Each column, also one that is in no theme yet, goes where the others tell most of it."""
        n_columns, n_free = len(self._problem.all_columns), int(self._problem.eligible.sum())
        for _ in range(_MOVING_ROUNDS if themes else 0):
            homes, held = np.full(n_columns, -1), np.zeros(n_columns)
            best, offers = homes.copy(), held.copy()
            n_choices = max(n_free - sum(map(len, themes)), 1) * len(themes)
            for index, theme in enumerate(themes):
                gains = self._sketches.gains(self._sketches.of(theme))
                homes[theme], held[theme] = index, np.maximum(gains[theme], 0)
                gains -= _MOVING_PRICE + max(np.log(n_choices / len(theme)), 0)
                best[gains > offers], offers = index, np.maximum(gains, offers)
            homes = np.where(offers > held, best, homes)
            themes = [theme for k in range(len(themes)) if len(theme := np.flatnonzero(homes == k)) > 1]
        return themes

    def _share_more_than_a_link(self, large: Key, small: Key) -> bool:
        link = _STRONGEST_LINK * min(len(small) / _WHOLE, 1)
        first, second = (self._sketches.of(np.array(each)) for each in (large, small))
        price = _PAIR_PRICE * min(first.breadth, _BROAD) * min(second.breadth, _BROAD)
        if self._problem.settings.max_blocks == 1 or self._has_few_rows:
            link, price = 0.0, self._problem.loading_cost(1) / self._problem.n_rows
        return self._sketches.shared(first, second) > link + price

    @property
    def _has_few_rows(self) -> bool:
        """So few for the columns that no link can be told from a shared trait."""
        return _COLUMNS_PER_ROW * self._problem.n_rows < self._n_tied

    def _are_nested(self, large: Key, small: Key) -> bool:
        """Columns that mark different clusters of one grouping are only weakly correlated."""
        return are_nested(self._problem, self._halved(large), self._halved(small))

    def _cross_each_other(self, large: Key, small: Key) -> bool:
        if len(small) < _WHOLE or self._problem.settings.max_blocks == 1 or self._has_few_rows:
            return False
        rows = self._solver.rows[:_CROSSING_ROWS]
        some = (np.array(columns[:: -(-len(columns) // _CROSSING_COLUMNS)]) for columns in (large, small))
        first, second = (self._solver.axes.of(columns).points(rows) for columns in some)
        return cross_each_other(first, second, self._problem.local_rows.weights[rows])

    def _halved(self, columns: Key) -> Floats:
        if columns not in self._halves:
            lookup = self._components.fixed(np.array(columns), 2).lookup
            self._halves[columns] = self._problem.local_rows.posteriors(lookup)[0]
        return self._halves[columns]


def _near_pairs(pieces: Pieces) -> list[_Pair]:
    """Each piece with its closest few, closest first."""
    if len(members := [tuple(columns.tolist()) for columns in pieces.members]) < 2:
        return []
    closeness = pieces.closeness()
    partners = np.argsort(-closeness, axis=1, kind="stable")[:, : min(_PARTNERS, len(members) - 1)]
    pairs = {
        (a, b) if (len(members[a]), b) > (len(members[b]), a) else (b, a)
        for a, others in enumerate(partners.tolist())
        for b in others
    }
    return [
        _Pair((a, b), (members[a], members[b])) for a, b in sorted(pairs, key=lambda p: (-closeness[p], p))
    ]


def _in_turn(pairs: list[_Pair], belong_together: Callable[[Key, Key], bool]) -> Iterator[tuple[int, int]]:
    """Those to merge in one round. A large piece takes several while they change it little."""
    gained, waiting = Counter[int](), set[int]()
    for (large, small), columns in pairs:
        if not {large, small} <= waiting and belong_together(*columns):
            if {large, small} & waiting or gained[small]:
                waiting.add(large)  # or it would take a more distant partner first
            else:
                gained[large] += len(columns[1])
                if 4 * gained[large] > len(columns[0]):
                    waiting.add(large)
                yield large, small
            waiting.add(small)

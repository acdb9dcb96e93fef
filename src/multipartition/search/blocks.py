"""All the blocks of a sample: the search without traits hands over each family of correlated columns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Integers
from ..engine.rows import LocalSource
from ..mixture.em import Mixture, gain_of, total_score
from ..mixture.problem import Problem
from ..table.binning import Bins
from .candidates import Candidate
from .chance import without_weights
from .choose import Found, search, shaped
from .components import Components
from .correlated import CorrelatedSearch, Grouping
from .dependence import Dependence
from .links import joined, parted
from .stepwise import Model
from .trait_test import wants_traits

_MAX_FAMILIES = 12


class Blocks(NamedTuple):
    plain: Model
    correlated: list[Grouping]
    tried: list[Candidate]  # of the columns that are not correlated


class BlockSearch:
    """Columns that go to a correlated block stop being `eligible` in the problem."""

    def __init__(
        self,
        problem: Problem,
        sample: LocalSource,
        dependence: Dependence,
        finer: Callable[[int], Bins],
        progress: Callable[[str], None],
    ) -> None:
        self._problem, self._dependence, self._progress = problem, dependence, progress
        self._settings, self._search = (
            problem.settings,
            CorrelatedSearch(problem, sample, dependence, finer, progress),
        )
        self._cleared = np.zeros(len(problem.all_columns), bool)  # searched with traits, and needed none
        self._tested: set[tuple[bytes, int]] = set()
        self._correlated: list[Grouping] = []

    def run(self, seed: int) -> Blocks:
        if self._settings.fixes_block_count:
            found = search(self._problem, self._dependence, seed, self._is_correlated, self._tell)
            return Blocks(self.reconsidered(found.blocks), self._correlated, found.tried)
        found = self._until_uncorrelated(seed)
        plain = self._regrouped(without_weights(self._problem, found.blocks), seed)
        if self._settings.pairs and self._settings.n_clusters != 1:
            self._add_pairs(plain)
        if (
            (count := self._settings.count_for_all or 1) > 1
            and self._settings.smooth
            and not (plain or self._correlated)
        ):
            self._force(count, seed)
        return self._within_limits(Blocks(plain, self._correlated, found.tried))

    def reconsidered(self, blocks: Model) -> Model:
        """Those of `blocks` that want no traits. The others keep their columns, and get traits."""
        plain, least = [], 2 if self._settings.fixes_block_count else 1
        for block in blocks:
            count = block.n_components if self._settings.n_clusters else None
            if not (
                self._is_suspect(block) and self._adopt([self._search.of_block(block.columns, count, least)])
            ):
                plain.append(block)
        return plain

    @property
    def correlated(self) -> list[Grouping]:
        return self._correlated

    def _until_uncorrelated(self, seed: int) -> Found:
        while True:
            found = search(self._problem, self._dependence, seed, self._is_correlated, self._tell)
            if len(self._correlated) >= _MAX_FAMILIES:
                return found._replace(blocks=[block for block in found.blocks if not self._is_suspect(block)])
            if found.correlated:
                self._hand_over(found.correlated)
            elif not any(map(self._hand_over, filter(self._is_suspect, found.blocks))):
                return found

    def _hand_over(self, block: Mixture) -> bool:
        """Search the block's whole family of columns with traits, and say whether they need any."""
        family = self._dependence.family(block.columns, self._problem.eligible)
        adopted = self._adopt(self._search.of_family(family), recruit=True)
        self._cleared[family] |= not adopted
        return adopted

    def _is_suspect(self, block: Mixture) -> bool:
        """Many touching components may be slices of groups that each have their own correlations."""
        if not self._settings.traits or self._cleared[block.columns].all():
            return False
        return self._is_correlated(block) or (block.n_components > 3 and self._search.has_touching(block))

    def _tell(self, blocks: Sequence[Mixture]) -> None:
        placed = sum(len(block.columns) for block in blocks) + sum(
            len(each.columns) for each in self._correlated
        )
        self._progress(f"Searching: {placed:,} of {len(self._cleared):,} columns are in a block so far")

    def _is_correlated(self, block: Mixture, rival: float = -np.inf) -> bool:
        if not self._settings.traits or self._cleared[block.columns].all() or block.key in self._tested:
            return False
        if wants_traits(self._problem, block, rival):
            return True
        if rival == -np.inf:
            self._tested.add(block.key)
        return False

    def _adopt(self, groupings: list[Grouping], recruit: bool = False) -> bool:
        """False if the search without traits could have found them all."""
        if not any(each.mixture.traits or each.clusters.max() + 1 < len(each.clusters) for each in groupings):
            return False
        groupings = [each for each in groupings if each.mixture.traits or not each.is_trend]
        for grouping in groupings:
            self._problem.eligible[grouping.columns] = False
        for grouping in groupings:
            if grouping.is_trend:  # labels of several levels take no loading, so they stay free
                self._problem.eligible[grouping.columns] = ~self._problem.loadable[grouping.columns]
                grouping = grouping._replace(
                    columns=grouping.columns[self._problem.loadable[grouping.columns]]
                )
            self._take(
                self._search.with_recruits(grouping) if recruit and not grouping.is_trend else grouping
            )
        return True

    def _take(self, grouping: Grouping) -> None:
        self._correlated.append(grouping)
        self._problem.eligible[grouping.columns] = False

    def _regrouped(self, blocks: Model, seed: int) -> Model:
        settings = self._settings
        if not settings.smooth or settings.n_clusters or settings.most_blocks:
            return blocks
        components = Components(self._problem, self._dependence, np.random.default_rng(seed))
        blocks = joined(self._problem, [block for block in blocks if not self._is_a_pair(block, components)])
        return [
            part for block in blocks for part in parted(self._problem, self._dependence, components, block)
        ]

    def _is_a_pair(self, block: Mixture, components: Components) -> bool:
        """Whether two columns carry the block, and the others only fill it up."""
        evidence = (
            self._dependence.within(block.columns).max(axis=1) if len(block.columns) < 6 else np.empty(0)
        )
        if (
            self._settings.min_block_size < 3
            or np.count_nonzero(evidence > self._dependence.beyond_chance) != 2
        ):
            return False
        pair = components.afresh(block.columns[evidence > self._dependence.beyond_chance])
        return total_score(self._problem, [block]) < gain_of(self._problem, [pair])

    def _add_pairs(self, plain: Model) -> None:
        """Two measured columns, in no block, with a gap between their clusters."""
        free = self._problem.eligible & np.array([column.cells.widths.any() for column in self._problem.bins])
        for block in plain:
            free[block.columns] = False
        for pair in self._dependence.pairs(free)[: max(_MAX_FAMILIES - len(self._correlated), 0)]:
            grouping = self._search.of_block(pair, None)
            if not grouping.is_trend and self._settings.count_for_all:
                grouping = self._search.of_block(pair, self._settings.count_for_all)
            if not grouping.is_trend:
                self._take(grouping)

    def _force(self, count: int, seed: int) -> None:
        """The best partition of that size, though the table has no block to speak of."""
        problem = self._problem
        columns: Integers = np.flatnonzero(problem.eligible)
        if len(columns) >= self._settings.min_block_size:
            columns = shaped(problem, self._dependence, (count,), seed).blocks[0].columns
        self._take(self._search.of_block(columns, count))

    def _within_limits(self, blocks: Blocks) -> Blocks:
        clustered = [each for each in blocks.correlated if not each.is_trend]
        scores = [block.score for block in blocks.plain] + list(map(self._search.worth, clustered))
        if (most := self._settings.most_blocks) is None or len(scores) <= most:
            return blocks
        least = sorted(scores)[-most]
        return blocks._replace(
            plain=[block for block in blocks.plain if block.score >= least],
            correlated=[
                each for each in blocks.correlated if each.is_trend or self._search.worth(each) >= least
            ],
        )

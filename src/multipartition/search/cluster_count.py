"""How many clusters a block with traits has: the one rule beside the score.

Real clusters are not quite Gaussian copulas, so the score spends components on their shapes; and among many
columns, traits can stand in for clusters that are plainly apart.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Integers
from ..mixture.em import Mixture
from .count_path import CountPath
from .scatter import Axes, Scatter
from .valleys import Valley

_DIP, VALLEY, _GAP = 0.1, 0.3, 0.75  # depths
_SIGNIFICANT = 2.5  # standard errors
_SELDOM, _OFTEN = 0.03, 0.15  # confusions
_DWARFS = 3.0  # a ratio of distances
_PATIENCE = 2
_MAX_COMPONENTS = 40


class Border(NamedTuple):
    valley: Valley
    confusion: float  # the share of the smaller component's rows that could be the other's


class Choice(NamedTuple):
    mixture: Mixture
    clusters: Integers  # each component's


class ClusterCount:
    def __init__(self, path: CountPath, axes: Axes, most: int | None) -> None:
        self._path, self._axes, self._most = path, axes, most or _MAX_COMPONENTS
        self._shows_valleys = bool(np.median(axes.problem.n_levels) > 2)  # yes/no columns do not
        self._borders: dict[Mixture, list[Border]] = {}

    def given(self, count: int) -> Choice:
        while len(self._path.fits) < count:
            self._path.grow(insist=True)
        return Choice(self._path.fits[count], np.arange(count))

    def chosen(self, least: int = 1) -> Choice:
        path = self._path
        self.given(least)
        while len(path.fits) < self._most and self._is_promising() and path.grow():
            pass
        count = max(self._count(), least)
        groups = self._far_groups(path.fits[count])
        return self._refined(count) if groups is None else Choice(path.fits[count], groups)

    def _count(self) -> int:
        fits, problem, best, apart = self._path.fits, self._axes.problem, self._best(), self._most_apart()
        # Components along a single trait may be stretches of it. Three columns always fit one trait.
        is_one_line = fits[1].n_traits == 1 and len(problem.all_columns) > 3 and self._shows_valleys
        is_identified = best > 1 and not fits[best].traits and len(problem.all_columns) > 2
        if is_identified and not (is_one_line and best > max(apart, 2)):
            return best  # by the paper's theorem, whether or not they overlap
        if best == 1 or is_one_line or len(problem.all_columns) == 2:
            valleys = (valley for count in range(2, apart + 1) for valley, _ in self._borders_of(fits[count]))
            return apart if any(v.depth > _GAP and v.surprise > _SIGNIFICANT for v in valleys) else 1
        return max(apart, 2 if self._borders_of(fits[2])[0].confusion < _OFTEN else 1)

    def _best(self) -> int:
        return max(self._path.fits, key=lambda count: self._path.fits[count].score)

    def _most_apart(self) -> int:
        """The largest count at which every two components are apart."""
        best, dip = self._best(), _DIP * self._shows_valleys
        for count, mixture in reversed(self._path.fits.items()):
            pairs = self._borders_of(mixture)
            most = _SELDOM if count <= best else 0.0
            if all(
                valley.depth >= VALLEY or (confusion < most and valley.depth >= dip)
                for valley, confusion in pairs
            ):
                break
        return count

    def _far_groups(self, mixture: Mixture) -> Integers | None:
        """Groups of several components each, if the distances between them dwarf all those inside."""
        from scipy.cluster.hierarchy import fcluster, linkage

        if mixture.n_components < 4:
            return None
        distances = Scatter(self._axes, self._path.posteriors(mixture)).distances()
        tree, (first, second) = linkage(distances, "single"), np.triu_indices(mixture.n_components, 1)
        for count in range(mixture.n_components // 2, 1, -1):
            groups = fcluster(tree, count, "maxclust") - 1
            inside = groups[first] == groups[second]
            if (
                np.bincount(groups, minlength=2).min() > 1
                and distances[~inside].min() > _DWARFS * tree[-count, 2]
            ):
                return groups
        return None

    def _is_promising(self) -> bool:
        last = len(self._path.fits)
        may_lose_its_traits = self._path.fits[last].n_traits <= _PATIENCE
        apart = self._most_apart()  # among many clusters, some two touch more often
        return last < _PATIENCE + max(apart + apart // 6, self._best() * may_lose_its_traits)

    def _borders_of(self, mixture: Mixture) -> list[Border]:
        """Between each component and its nearest few, which are the ones that it could run into."""
        if mixture.n_components > 1 and mixture not in self._borders:
            scatter = Scatter(self._axes, self._path.posteriors(mixture))
            shared = self._shared(mixture, mixture)
            sizes = shared.sum(axis=0)
            self._borders[mixture] = [
                Border(scatter.valley((a,), (b,)), shared[a, b] / min(sizes[a], sizes[b]))
                for a, b in scatter.nearest_pairs()
            ]
        return self._borders.get(mixture, [])

    def _shared(self, first: Mixture, second: Mixture) -> Floats:
        weights = self._axes.problem.local_rows.weights
        return (self._path.posteriors(first).T * weights) @ self._path.posteriors(second)

    def _refined(self, count: int) -> Choice:
        """The best-scoring mixture whose components lie inside those `count` clusters."""
        fits = self._path.fits
        best = Choice(fits[count], np.arange(count))
        for finer in list(fits.values())[count:] if count > 1 else ():
            shared = self._shared(finer, fits[count])
            clusters = shared.argmax(axis=1)
            strays = 1 - shared.max(axis=1).sum() / shared.sum()  # more would move the border off its valley
            if len(set(clusters)) == count and strays < _SELDOM and finer.score > best.mixture.score:
                best = best._replace(mixture=finer, clusters=clusters)
        return best

"""A block's rows as points, to see its components as a person would in a scatter plot."""

from collections.abc import Sequence

import numpy as np

from .._types import Floats, Integers
from ..table.binning import Distinct
from ..table.scales import scale_of
from .problem import Problem
from .valleys import Valley, valley_between

Group = tuple[int, ...]  # components

_ROWS_PER_COMPONENT = 1_000
_MAX_DIMENSIONS = 30
PARALLEL = 0.7  # the cosine past which two axes are the same line
_SLACK = 0.1  # in skewness and in correlation, on top of two standard errors
_BLUR = 0.4  # in levels: too much for one discrete column to make a valley alone


class Cloud:
    def __init__(
        self, problem: Problem, columns: Integers, numbers: Sequence[Floats], posteriors: Floats
    ) -> None:
        labels = posteriors.argmax(axis=1)
        members = [np.flatnonzero(labels == g) for g in range(posteriors.shape[1])]
        strides = np.array([-(-len(rows) // _ROWS_PER_COMPONENT) or 1 for rows in members])
        self._members = members
        picked = np.concatenate([rows[::stride] for rows, stride in zip(members, strides, strict=True)])
        self._labels = labels[picked]
        self._weights = problem.local_rows.weights[picked] * strides[self._labels]
        masses = np.eye(len(members))[self._labels] * self._weights[:, None]
        points = _points(problem, columns, numbers, picked, masses)
        self._sizes = masses.sum(axis=0) + 1e-9
        self._centres = masses.T @ points / self._sizes[:, None]
        self._squares = masses.T @ points**2 / self._sizes[:, None]
        if points.shape[1] > _MAX_DIMENSIONS:
            points = points @ np.linalg.eigh(points.T @ points)[1][:, -_MAX_DIMENSIONS:]
        self._points = points
        self._valleys: dict[tuple[Group, Group], Valley] = {}

    def rows(self, group: Group) -> Integers:
        return np.concatenate([self._members[g] for g in group])

    def valley(self, a: Group, b: Group) -> Valley:
        if (a, b) not in self._valleys:
            first, second = (np.flatnonzero(np.isin(self._labels, group)) for group in (a, b))
            weights = self._weights[first], self._weights[second]
            self._valleys[a, b] = (
                valley_between(self._points[first], self._points[second], weights)
                if min(len(first), len(second)) > 1
                else Valley(0.0, 0.0, 0.0)
            )
        return self._valleys[a, b]

    def merge_cost(self, a: Group, b: Group) -> float:
        """Ward's criterion."""
        (size_a, mean_a, _), (size_b, mean_b, _) = self._moments(a), self._moments(b)
        return float(((mean_a - mean_b) ** 2).sum() / (1 / size_a + 1 / size_b))

    def contrast(self, a: Group, b: Group) -> float:
        """How far apart the two are in the column that shows it third best, in deviations."""
        (_, mean_a, variance_a), (_, mean_b, variance_b) = self._moments(a), self._moments(b)
        distances = np.abs(mean_a - mean_b) / np.sqrt((variance_a + variance_b) / 2 + 1e-6)
        return float(np.sort(distances)[-min(3, len(distances))])

    def inner_axis(self, group: Group) -> tuple[Floats, float]:
        """The direction in which the group's components differ most, and its share of their differences."""
        spread = (self._centres[list(group)] - self._moments(group)[1]) * np.sqrt(self._sizes[list(group)])[
            :, None
        ]
        _, lengths, axes = np.linalg.svd(spread, full_matrices=False)
        return axes[0], float(lengths[0] ** 2 / (lengths @ lengths + 1e-300))

    def is_even(self) -> bool:
        """Whether both ends of the main axis are alike, as in a trend but not with two kinds of row."""
        shares = self._weights / self._weights.sum()
        points = self._points - shares @ self._points
        along = points @ np.linalg.eigh((points.T * shares) @ points)[1][:, -1]
        across = np.sqrt(np.maximum((points**2).sum(axis=1) - along**2, 0))
        along, across = along / np.sqrt(shares @ along**2), across - shares @ across
        skew, fan = shares @ along**3, shares @ (along * across) / np.sqrt(shares @ across**2 + 1e-12)
        error = np.sqrt(shares @ shares)
        return bool(abs(skew) < _SLACK + 2 * 6**0.5 * error and abs(fan) < _SLACK + 2 * error)

    def _moments(self, group: Group) -> tuple[float, Floats, Floats]:
        sizes = self._sizes[list(group)]
        mean, square = (
            sizes @ moment[list(group)] / sizes.sum() for moment in (self._centres, self._squares)
        )
        return sizes.sum(), mean, np.maximum(square - mean**2, 0)


def _points(
    problem: Problem, columns: Integers, numbers: Sequence[Floats], rows: Integers, masses: Floats
) -> Floats:
    """Standardised and freed of skew. Discrete columns, with gaps of their own, count only if they must."""
    weights = masses.sum(axis=1)
    measured = [j for j in columns if problem.bins[j].cells.widths.any()]
    axes = [scale_of(Distinct.of(numbers[j][rows], weights)).forward(numbers[j][rows]) for j in measured]
    rng = np.random.default_rng(0)
    for j in np.setdiff1d(columns, measured) if len(measured) < max(3, len(columns) / 2) else ():
        codes = problem.local_rows.codes[rows, j]
        places = np.arange(problem.n_levels[j] + 1.0)[:, None]
        if not problem.bins[j].ordered and problem.n_levels[j] > 2:  # a level lies among its components
            counts = np.eye(len(places))[codes].T @ masses
            places = counts / (counts.sum(axis=1, keepdims=True) + 1e-300)
        places[-1] = np.nan  # the missing code
        axes += [place[codes] + rng.normal(0, _BLUR, len(rows)) for place in places.T]
    points = np.ma.masked_invalid(np.column_stack(axes))
    return np.clip(((points - points.mean(axis=0)) / points.std(axis=0)).filled(0.0), -8, 8)

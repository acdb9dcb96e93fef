"""First guesses at a partition of points. None depends on a seed."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._types import Floats, Integers

_TREE_ROWS = 500
_ROUNDS = 8


class Starts:
    """Guesses at partitions of `points` that lie on their principal axes, for EM to start from."""

    def __init__(self, points: Floats, weights: Floats) -> None:
        self._points, self._weights = points, weights

    def even(self, count: int) -> Integers:
        """Cut the main axis into equal shares, which leave no cluster empty."""
        return np.argsort(np.argsort(self._points[:, 0], kind="stable")) * count // len(self._points)

    def fit_of(self, labels: Integers, count: int) -> float:
        """Rate a guess by the mean log-likelihood of normal clusters that share a covariance."""
        masses = (labels == np.arange(count)[:, None]) * (self._weights / self._weights.sum())
        sizes, sums = masses.sum(axis=1) + 1e-12, masses @ self._points
        return float(
            sizes @ np.log(sizes) - np.linalg.slogdet(self._moments - (sums.T / sizes) @ sums)[1] / 2
        )

    @cached_property
    def _moments(self) -> Floats:
        total = (self._points.T * (self._weights / self._weights.sum())) @ self._points
        return total + np.eye(len(total)) * (1e-4 * np.trace(total) / len(total) + 1e-12)

    def splits(self, labels: Integers, count: int) -> Iterator[Integers]:
        """Cut one of `count` clusters in two: where it is longest, and where it looks most like two."""
        longest: list[tuple[float, Integers]] = []
        flattest: list[tuple[float, Integers]] = []
        for cluster in range(count):
            rows = np.flatnonzero(labels == cluster)
            if len(rows) >= 8:
                for found, (promise, leaves) in zip((longest, flattest), self._cuts(rows), strict=True):
                    found.append((promise, rows[leaves]))
        for found in filter(None, (longest, flattest)):
            split = labels.copy()
            split[max(found, key=lambda cut: cut[0])[1]] = count
            yield split

    @cached_property
    def _tree(self) -> tuple[Integers, Floats]:
        from scipy.cluster.hierarchy import linkage

        rows = np.argsort(self._points[:, 0], kind="stable")[:: -(-len(self._points) // _TREE_ROWS)]
        return rows, linkage(self._points[rows], "ward")

    def k_means(self, count: int) -> Integers:
        """Find round clusters, by Lloyd's steps from a cut of Ward's tree."""
        from scipy.cluster.hierarchy import fcluster

        rows, tree = self._tree
        labels: Integers = np.full(len(self._points), -1)
        labels[rows] = fcluster(tree, count, "maxclust") - 1
        for _ in range(_ROUNDS):
            masses = (labels == np.arange(count)[:, None]) * self._weights
            centres = masses @ self._points / (masses.sum(axis=1, keepdims=True) + 1e-9)
            labels = (self._points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        return labels

    def _cuts(self, rows: Integers) -> Iterator[tuple[float, Integers]]:
        weights = self._weights[rows]
        shares = weights / weights.sum()
        points = self._points[rows] - shares @ self._points[rows]
        variances, axes = np.linalg.eigh((points.T * shares) @ points)
        kept = slice(-1, -int(np.clip(len(rows) // 8, 1, 8)) - 1, -1)
        white = points @ axes[:, kept] / np.sqrt(np.maximum(variances[kept], 1e-6 * variances[-1]) + 1e-300)
        explained, leaves = _best_cuts(white[:, :1], shares)
        yield weights.sum() * variances[-1] * explained[0], leaves[:, 0]

        directions = np.hstack(
            [np.eye(white.shape[1]), np.linalg.eigh((white.T * shares * (white**2).sum(axis=1)) @ white)[1]]
        )
        directions, doubled, weighted = (
            each.astype(np.float32) for each in (directions, 2 * white, white.T * shares)
        )
        for _ in range(2 * _ROUNDS):  # two-means along each line, then the line that parts those two best
            directions = weighted @ np.tanh(doubled @ directions)
            directions /= np.sqrt(np.einsum("ad,ad->d", directions, directions)) + 1e-30
        explained, leaves = _best_cuts(white @ directions, shares)
        best = int(explained.argmax())
        yield weights.sum() * -np.log(max(1 - explained[best], 1e-3) / (1 - 2 / np.pi)), leaves[:, best]


def _best_cuts(lines: Floats, shares: Floats) -> tuple[Floats, Integers]:
    """Find each centred line's best threshold. Return what it explains, and the rows above it."""
    order = np.argsort(lines.T.copy())  # each line is then contiguous, which sorts several times faster
    ranked, masses = np.take_along_axis(lines.T, order, 1), shares[order]
    below, sums = np.cumsum(masses, axis=1)[:, :-1], np.cumsum(ranked * masses, axis=1)[:, :-1]
    explained = sums**2 / np.maximum(below * (1 - below), 0.05)
    return explained.max(axis=1), lines > ranked[np.arange(len(ranked)), explained.argmax(axis=1)]

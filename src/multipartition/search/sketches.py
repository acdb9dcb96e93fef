"""Normal scores that stand in for the mixtures while columns are sorted into themes, at far less cost."""

import math
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from .._types import Floats, Integers, Singles
from ..mixture.problem import Problem
from .scatter import principal_axes

_CONTRASTS = 3  # of a label
_MOST_AXES, _ROWS_PER_AXIS = 12, 15
_DOUBT = 2.0  # standard errors


class Sketch(NamedTuple):
    columns: Integers
    axes: Singles  # (axes, rows): the leading principal components, orthonormal
    weights: Singles  # (axes, scores): how each is made from the columns' scores
    leverages: Singles  # (rows,)
    breadth: float  # the columns' worth of variance that the first axis leaves


class Sketches:
    def __init__(self, problem: Problem) -> None:
        self._problem, shares = problem, problem.shares
        values = problem.bases[:, :, 1 : _CONTRASTS + 1].copy()
        normal = ndtri(np.clip(np.cumsum(shares, axis=1) - shares / 2, 1e-4, 1 - 1e-4))
        normal = (normal - (normal * shares).sum(axis=1, keepdims=True)) * (shares > 0)
        values[problem.loadable, :, 0] = normal[problem.loadable]
        counts = np.where(problem.loadable, 1, np.minimum(problem.n_free, _CONTRASTS)) * problem.eligible
        self._owners, orders = np.nonzero(np.arange(_CONTRASTS) < counts[:, None])
        rows, tables = problem.local_rows, values[self._owners, :, orders].astype(np.float32)
        self._scores = np.take_along_axis(tables, rows.codes.T[self._owners], axis=1)
        self._scores *= np.sqrt(rows.weights).astype(np.float32)
        self._scores /= np.linalg.norm(self._scores, axis=1, keepdims=True) + 1e-9
        self._known: dict[bytes, Sketch] = {}

    def of(self, columns: Integers) -> Sketch:
        if (key := columns.tobytes()) not in self._known:
            scores = self._scores[np.isin(self._owners, columns)]
            count = int(np.clip(self._problem.n_rows / _ROWS_PER_AXIS, 1, _MOST_AXES))
            weights = principal_axes(cast(Floats, scores.T), count).T.astype(np.float32)
            axes = weights @ scores
            lengths = np.linalg.norm(axes, axis=1, keepdims=True)
            breadth = len(scores) - float(lengths.max()) ** 2
            kept = lengths[:, 0] > 0.03 * lengths.max()
            axes, weights = axes[kept] / lengths[kept], weights[kept] / lengths[kept]
            self._known[key] = Sketch(columns, axes, weights, np.einsum("ar,ar->r", axes, axes), breadth)
        return self._known[key]

    def shared(self, first: Sketch, second: Sketch) -> float:
        """Their mutual information beyond chance, in nats a row, from canonical correlations."""
        squares = np.linalg.svd(first.axes @ second.axes.T, compute_uv=False).astype(float) ** 2
        nats, a, b = -np.log1p(-np.minimum(squares, 0.99)) / 2, len(first.axes), len(second.axes)
        # Chance gives more where the same few rows weigh most in both.
        per_row = np.minimum(1 / self._problem.local_rows.weights, 1)
        chance = float(first.leverages * second.leverages @ per_row) / (2 * a * b)  # for each pair of axes
        return float(nats.sum()) - chance * (a * b + _DOUBT * math.sqrt(2 * a * b))

    def gains(self, sketch: Sketch) -> Floats:
        """What each column of the table would gain by loadings on the axes, made without it."""
        pulls = (self._scores @ sketch.axes.T).astype(float)
        inside, size = np.isin(self._owners, sketch.columns), len(sketch.axes)
        own, parts = pulls[inside], sketch.weights.T.astype(float)
        crossed = own[:, :, None] * parts[:, None]
        products = (
            1.01 * np.eye(size) - crossed - crossed.transpose(0, 2, 1) + parts[:, :, None] * parts[:, None]
        )
        pulls[inside] = np.linalg.solve(np.linalg.cholesky(products), (own - parts)[:, :, None])[:, :, 0]
        nats = -np.log1p(-np.minimum(np.cumsum(pulls**2, axis=1), 0.999)) / 2
        prices = [self._problem.loading_cost(count + 1) for count in range(size)]
        by_axes = np.zeros((len(self._problem.all_columns), size))
        np.add.at(by_axes, self._owners, self._problem.n_seen[self._owners, None] * nats - prices)
        return by_axes.max(axis=1)

"""The means and spreads of the known groups, taken as if they held no clusters."""

import math

import numpy as np

from .._types import Flags, Floats
from .known import Design

_PRIOR_ROWS = 0.1, 5.0  # that hold a group's mean at 0, and its variance at that of all


class GroupRegression:
    """Weighted least squares on the terms of the known columns."""

    def __init__(self, design: Design, weights: Floats) -> None:
        self.design, self.weights = design, weights
        self._weighted = design.terms.multiply(weights[:, None]).T.tocsr()
        gram = (self._weighted @ design.terms).toarray()
        self._inverse = np.linalg.inv(gram + _PRIOR_ROWS[0] * np.eye(design.n_terms))

    def residuals(self, values: Floats) -> Floats:
        return values - self.design.terms @ (self._inverse @ (self._weighted @ values))

    def explained(self, residuals: Floats, posteriors: Floats) -> Floats:
        """Return the part of the `residuals` that the components of a mixture account for."""
        members = self.residuals(posteriors)
        weighted, ridge = members.T * self.weights, _PRIOR_ROWS[0] * np.eye(members.shape[1])
        return members @ np.linalg.solve(weighted @ members + ridge, weighted @ residuals)

    def log_spreads(self, residuals: Floats, seen: Flags) -> tuple[Floats, float]:
        """Return the log-deviation of each cell's group, against its column's, and the price of those.

        In a column where they gain less than BIC asks, they are 0 and cost nothing.
        """
        masses, prior = self._weighted @ seen, _PRIOR_ROWS[1]
        squares = residuals**2 * seen
        squares /= self.weights @ squares / (self.weights @ seen + 1e-9) + 1e-12
        logs = self.design.terms @ np.log((self._weighted @ squares + prior) / (masses + prior)) / 2
        gains = self.weights @ (squares * -np.expm1(-2 * logs) / 2 - logs * seen)
        price = (self.design.n_terms - len(self.design.spans)) * math.log(max(self.weights.sum(), 2)) / 2
        return logs * (gains > price), price * np.count_nonzero(gains > price)

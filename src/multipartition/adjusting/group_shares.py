"""The components' proportions, which may differ with the known columns."""

import numpy as np

from .._types import Floats
from .known import Design

_PRIOR_ROWS = 1.0  # in each component of each group


class GroupShares:
    """A multinomial logit on the terms or, if they are `even`, on nothing."""

    def __init__(self, design: Design, weights: Floats, proportions: Floats, even: bool) -> None:
        self._design, self._weights, self._even = design, weights[:, None], even
        self._logs, self._base = np.zeros((design.n_terms, len(proportions))), proportions

    @property
    def n_parameters(self) -> int:
        return (len(self._base) - 1) * (
            1 if self._even else self._design.n_terms - len(self._design.spans) + 1
        )

    def chances(self) -> Floats:
        """(rows, components), or one row for all."""
        odds = self._base[None] if self._even else self._base * np.exp(self._design.terms @ self._logs)
        return odds / (odds @ np.ones((len(self._base), 1)))

    def improve(self, posteriors: Floats) -> None:
        masses = posteriors * self._weights
        totals = self._weights[:, 0] @ posteriors + 1e-6
        if self._even:
            self._base = totals / totals.sum()
            return
        for span, terms in self._design.parts:
            expected = self.chances() * self._weights
            change = totals / (self._weights[:, 0] @ self.chances() + 1e-6)
            self._base = self._base * change
            prior = _PRIOR_ROWS * np.exp(self._logs[span])
            self._logs[span] += np.log((terms @ masses + _PRIOR_ROWS) / (terms @ expected * change + prior))

"""The components' proportions, which may differ with the known columns."""

import numpy as np

from .._types import Floats
from ..mixture.logit import log_chances
from .known import Design

_PRIOR_ROWS = 1.0  # in each component of each group


class GroupShares:
    """A multinomial logit on the terms or, if the shares are `even`, on nothing.

    It is fitted by iterative scaling, which for one column of groups takes one step, however many they are.
    """

    def __init__(self, design: Design, weights: Floats, proportions: Floats, even: bool) -> None:
        self._design, self._weights, self._even = design, weights, even
        self._slopes = np.zeros((design.n_terms, len(proportions)))
        self.logits = np.log(proportions)[:, None]  # (components, rows), or one row for all

    @property
    def n_parameters(self) -> int:
        n_free = 1 if self._even else self._design.n_terms - len(self._design.spans) + 1
        return (len(self.logits) - 1) * n_free

    def improve(self, posteriors: Floats) -> None:
        """Take one step towards the shares in these (rows, components) posteriors."""
        masses = posteriors * self._weights[:, None]
        totals = masses.sum(axis=0) + 1e-6
        if self._even:
            self.logits = np.log(totals)[:, None]
            return
        for span, terms in self._design.parts:
            expected = np.exp(log_chances(self.logits)) * self._weights
            change = totals / (expected.sum(axis=1) + 1e-6)
            prior = _PRIOR_ROWS * np.exp(self._slopes[span])
            step = np.zeros(self._slopes.shape)
            step[span] = np.log((terms @ masses + _PRIOR_ROWS) / (terms @ expected.T * change + prior))
            self._slopes += step
            self.logits = self.logits + np.ascontiguousarray((self._design.terms @ step + np.log(change)).T)

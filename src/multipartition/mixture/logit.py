"""The multinomial logit, by which other variables set the proportions of a mixture's components.

Links between themes, the known columns of `adjust_for` and covariates all use it. Components are the first
axis of every array here, and rows the last.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats


class LogitRows(NamedTuple):
    """What a logit expects of each row, and what the row's own cells make of that."""

    priors: Floats
    posteriors: Floats
    log_likelihoods: Floats  # (rows,)

    @classmethod
    def of(cls, logits: Floats, log_densities: Floats) -> "LogitRows":
        """Apply Bayes' rule. A row's `log_densities` may all be off by one constant."""
        log_priors = log_chances(logits)
        joint = log_priors + log_densities
        log_sums = _log_sums(joint)
        return cls(np.exp(log_priors), np.exp(joint - log_sums), log_sums)

    @property
    def surprises(self) -> Floats:
        """The gradient of each row's log-likelihood by its logits."""
        return self.posteriors - self.priors

    def curvatures(self, a: int, b: int) -> Floats:
        """Return minus each row's second derivative by two logits.

        That is what a known component would tell, less what is lost by not knowing it (Louis' identity).
        """
        complete, lost = (each[a] * ((a == b) - each[b]) for each in (self.priors, self.posteriors))
        return complete - lost


def log_chances(logits: Floats) -> Floats:
    """Return the logarithm of each component's chance."""
    shifted = logits - logits.max(axis=0)
    return shifted - np.log(sum(np.exp(shifted)))


def _log_sums(logs: Floats) -> Floats:
    peaks = logs.max(axis=0)
    return peaks + np.log(np.exp(logs - peaks).sum(axis=0))

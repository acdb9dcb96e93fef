"""A mixture's traits as the engine sees them, and the filter run for each component."""

from typing import NamedTuple

import numpy as np

from .._types import Codes, Flags, Floats, Integers, Singles
from .batches import BATCH
from .intervals import fill_intervals
from .trait_filter import filter_rows

_NEGLIGIBLE = 0.005  # a posterior
_NOTHING = np.empty(0)
_NO_BELIEFS, _NO_MOMENTS = np.empty((0, 0), np.float32), np.empty((0, 0))


class Traits(NamedTuple):
    """Which of a block's columns the traits run through, in the filter's order, and how strongly."""

    places: Integers  # (q,) among the block's columns
    loadings: Floats  # (components, q, traits); each row is shorter than 1

    @property
    def n_traits(self) -> int:
        return self.loadings.shape[2]


class Prior(NamedTuple):
    """What is expected of each row before its cells are seen."""

    log_weights: Floats  # (components, rows)
    shifts: Floats  # (traits, rows)
    centres: Floats  # (components, traits): the traits' means are a row's shifts less these
    covariance: Floats  # of the traits, and nowhere wider than the standard one


class Copula(NamedTuple):
    traits: Traits
    intervals: Singles  # (components, q, levels, 3); the whole line at a missing code

    @classmethod
    def of(cls, traits: Traits, masses: Floats) -> "Copula":
        """`masses` is (block's columns, levels, components), and 0 from a column's missing code on."""
        intervals = np.empty((masses.shape[2], len(traits.places), masses.shape[1], 3), np.float32)
        fill_intervals(np.array(masses, float, order="C"), np.array(traits.places, np.intp), intervals)
        return cls(traits, intervals)

    def log_ratios(self, codes: Codes, columns: Integers, near: Flags | None = None) -> Floats:
        """(components, rows): each row's log-probability over that with independent columns.

        With `near`, (rows, components), any other row counts as impossible in that component.
        """
        found, every = np.full((len(self.intervals), len(codes)), -1e30), np.arange(len(codes))
        for g, ratios in enumerate(found):
            self._filter(
                codes, columns, g, every if near is None else np.flatnonzero(near[:, g]), ratios=ratios
            )
        return found

    def beliefs(
        self, codes: Codes, columns: Integers, component: int, prior: Prior | None = None
    ) -> tuple[Floats, Floats]:
        """Each row's mean, (rows, traits), and covariance of the traits, if it is in `component`."""
        d = self.traits.n_traits
        found = np.empty((d + d * d, len(codes)), np.float32)
        self._filter(codes, columns, component, np.arange(len(codes)), beliefs=found, prior=prior)
        return found[:d].T.astype(float), found[d:].T.reshape(-1, d, d).astype(float)

    def ratios_and_means(
        self, codes: Codes, columns: Integers, prior: Prior | None
    ) -> tuple[Floats, Singles]:
        """As `log_ratios`, and from the same pass the traits' means, (components, traits, rows)."""
        ratios, every = np.empty((len(self.intervals), len(codes))), np.arange(len(codes))
        means = np.empty((len(ratios), self.traits.n_traits, len(codes)), np.float32)
        for g in range(len(ratios)):
            self._filter(codes, columns, g, every, ratios=ratios[g], beliefs=means[g], prior=prior)
        return ratios, means

    def moments(self, codes: Codes, columns: Integers, posteriors: Floats, weights: Floats) -> Floats:
        """(components, q + traits, traits + 3): the sums over rows that the loadings' step needs."""
        size, q, d = self.traits.loadings.shape
        found = np.zeros((size, q + d, d + 3))
        for g, chances in enumerate(posteriors.T):
            rows = np.flatnonzero(chances > _NEGLIGIBLE)
            masses = np.zeros(len(rows) + BATCH)
            masses[: len(rows)] = chances[rows] * weights[rows]
            self._filter(codes, columns, g, rows, masses, moments=found[g])
        return found

    def _filter(
        self,
        codes: Codes,
        columns: Integers,
        component: int,
        rows: Integers,
        masses: Floats = _NOTHING,
        ratios: Floats = _NOTHING,
        beliefs: Singles = _NO_BELIEFS,
        moments: Floats = _NO_MOMENTS,
        prior: Prior | None = None,
    ) -> None:
        loadings = np.ascontiguousarray(self.traits.loadings[component], np.float32)
        q, d = loadings.shape
        state = np.ones((d * (d + 2) + 3, BATCH), np.float32)
        sites = np.empty((2 * q if len(moments) else 0, BATCH), np.float32)
        places, intervals = columns[self.traits.places], self.intervals[component]
        means = covariance = _NO_BELIEFS
        if prior:
            means = np.ascontiguousarray(prior.shifts - prior.centres[component, :, None], np.float32)
            covariance = np.ascontiguousarray(prior.covariance, np.float32)
        outputs = ratios, beliefs, moments, state, sites
        filter_rows(codes, rows, masses, places, intervals, loadings, means, covariance, *outputs)

"""The one routine that fits a set of columns at a given count, for the search and for `compare_counts`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Integers
from ...mixture.em import Mixture
from .trait_count import TraitCount, is_full

_SAME_ROWS = 0.98  # the share of rows from which two partitions lead to one mixture


class Race(NamedTuple):
    """How much work the starts get. This is the short-runs strategy of Biernacki, Celeux and Govaert."""

    n_tried: int  # the starts that score highest as they are
    n_steps: int  # of EM for each of those
    n_finished: int  # the leaders after that, which run to the end if their partitions differ


def best_mixture(
    fitter: TraitCount, starts: list[Mixture], race: Race, insist: bool = False
) -> Mixture | None:
    """The best that EM makes of the `starts`.

    A mixture with a nearly empty component is really one of a smaller count. If only those are left, the
    result is None unless the caller insists.
    """

    def ranked(mixtures: list[Mixture]) -> list[Mixture]:
        full = [*filter(is_full, mixtures)] or (mixtures if insist else [])
        return sorted(full, key=lambda mixture: -mixture.score)

    def finished(trial: Mixture) -> Mixture:
        found = fitter.run(trial)
        return found if is_full(found) or not is_full(trial) else trial

    trials = ranked([fitter.run(start, race.n_steps) for start in ranked(starts)[: race.n_tried]])
    if len(trials) > race.n_finished > 1:
        labels = [fitter.posteriors(trial).argmax(axis=1) for trial in trials]
        trials = [trials[0], *(t for t, z in zip(trials, labels, strict=True) if not are_alike(z, labels[0]))]
    return next(iter(ranked([finished(trial) for trial in trials[: race.n_finished]])), None)


def distinct_guesses(guesses: Iterable[Integers], count: int) -> list[Integers]:
    """Leave out the partitions that have an empty cluster, or nearly repeat an earlier one."""
    kept: list[Integers] = []
    for labels in guesses:
        if np.bincount(labels, minlength=count).min() > 1 and not any(are_alike(labels, z) for z in kept):
            kept.append(labels)
    return kept


def are_alike(first: Integers, second: Integers) -> bool:
    size = int(max(first.max(), second.max())) + 1
    table = np.bincount(first * size + second, minlength=size**2).reshape(size, size)
    return bool(min(table.max(axis=0).sum(), table.max(axis=1).sum()) >= _SAME_ROWS * len(first))


def softened(labels: Integers, count: int) -> Floats:
    """Posteriors that are nearly these labels, since EM could never leave an exact zero."""
    return np.eye(count)[labels] * 0.998 + 0.002 / count

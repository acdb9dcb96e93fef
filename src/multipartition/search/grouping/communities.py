"""A questionnaire's scales, as communities in the graph of its columns (Newman and Girvan's modularity)."""

import numpy as np

from ..._types import Floats, Integers
from .sketches import Sketches

MOST_COLUMNS = 2_000  # since every pair of them is held in memory
_RIDGE = 8.0  # so large that a partial correlation only discounts what many columns share
_SECOND_AXIS = 1.7  # an eigenvalue of the correlations, under which the columns are one scale
_DISTINCT = 0.15  # a closeness, under which two sets are separate scales whatever modularity says
_LEAST = 3  # columns, under which a set is only a detail of the one that it is close to


def communities(sketches: Sketches, columns: Integers) -> list[Integers]:
    """Cut the `columns` into sets that each measure one thing."""
    correlations, owners = sketches.correlations(columns)
    n_rows = sketches.n_rows
    strengths = _by_column(np.maximum(correlations**2 - 1 / n_rows, 0), owners)
    precisions = np.linalg.inv(correlations + _RIDGE * np.eye(len(owners)))
    ties = _by_column(precisions**2 / np.outer(np.diag(precisions), np.diag(precisions)), owners)

    def parts_of(places: Integers, is_finely: bool) -> list[Integers]:
        """Modularity overlooks small scales among many, so each part is cut again where that is plain."""
        inside = np.ix_(places, places)
        labels = _rejoined(_most_modular(ties[inside]), strengths[inside], is_finely)
        if not labels.any():
            return [places]
        return [part for k in range(labels.max() + 1) for part in parts_of(places[labels == k], False)]

    by_chance = 0.9 * (1 + np.sqrt(len(owners) / n_rows)) ** 2  # near the edge of Marchenko and Pastur's law
    has_second_axis = np.linalg.eigvalsh(correlations)[-2] > max(_SECOND_AXIS, by_chance)
    return [columns[part] for part in parts_of(np.arange(len(columns)), bool(has_second_axis))]


def _by_column(squares: Floats, owners: Integers) -> Floats:
    """Sum a matrix over each column's scores, of which a label has several, and clear the diagonal."""
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    summed = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    np.fill_diagonal(summed, 0)
    return summed


def _most_modular(ties: Floats) -> Integers:
    """Run Louvain's method (Blondel and others), moving single columns again after each merging."""
    totals = np.sqrt(ties.sum(axis=0) + 1e-12)
    ties = ties / np.outer(totals, totals)  # or the weak columns would all gather in one community
    degrees = ties.sum(axis=0)
    gains = ties - np.outer(degrees, degrees) / (degrees.sum() + 1e-12)
    np.fill_diagonal(gains, 0)
    labels = _moved(gains, np.arange(len(gains)))
    while True:
        members = np.eye(count := labels.max() + 1)[labels]
        between = members.T @ gains @ members
        np.fill_diagonal(between, 0)
        if (merged := _moved(between, np.arange(count))).max() + 1 == count:
            return labels
        labels = _moved(gains, merged[labels])


def _moved(gains: Floats, labels: Integers) -> Integers:
    """Move one node at a time to the community that it gains most from, the keenest first."""
    labels, pulls = labels.copy(), np.zeros_like(gains)
    for node, label in enumerate(labels):
        pulls[label] += gains[node]
    while True:
        wishes = pulls.max(axis=0) - pulls[labels, np.arange(len(labels))]
        if wishes.max() < 1e-9:
            return np.unique(labels, return_inverse=True)[1]
        for node in np.argsort(-wishes, kind="stable")[: np.count_nonzero(wishes > 1e-9)]:
            best = pulls[:, node].argmax()
            pulls[labels[node]] -= gains[node]
            pulls[best] += gains[node]
            labels[node] = best


def _rejoined(labels: Integers, strengths: Floats, is_finely: bool) -> Integers:
    """Join the closest two sets while any are close. If `is_finely`, only the small ones join others."""
    while labels.any():
        members = np.eye(labels.max() + 1)[labels]
        sizes = members.sum(axis=0)
        means = members.T @ strengths @ members / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1)
        inside = np.sqrt(np.diag(means) + 1e-9)
        closeness = (means + 1e-9) / np.outer(inside, inside)
        np.fill_diagonal(closeness, 0)
        closeness[(sizes >= _LEAST) & is_finely] = 0
        closeness[sizes == 1] *= 1e6  # a single column is no theme
        if closeness.max() < _DISTINCT:
            break
        joiner, host = np.unravel_index(closeness.argmax(), closeness.shape)
        labels = np.unique(np.where(labels == joiner, host, labels), return_inverse=True)[1]
    return labels

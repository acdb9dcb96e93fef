"""What a theme's alternatives look like: enough of a profile to choose between them."""

from typing import Any

import numpy as np
from scipy.special import entr

from .._types import Floats, Integers
from ..model.result import BlockModel
from ..model.scoring import component_posteriors
from .measures import label_shares, measure_column
from .scored_rows import ScoredRows

_COLUMNS = 5


def measure_alternatives(
    rows: ScoredRows, index: int, weights: Floats, own_labels: Integers | None = None
) -> list[dict[str, Any]]:
    """`index` counts the themes. A block's alternatives are set against its `own_labels`."""
    fitted, numbers = rows.given or (rows.fitted, rows.numbers)
    found = []
    for other in fitted.themes[index].alternatives:
        chances = component_posteriors(other, numbers) @ other.membership()
        labels, count = chances.argmax(axis=1), other.n_clusters
        entry = {
            "shares": label_shares(labels, weights, count),
            "certainty": round(float(np.average(chances.max(axis=1), weights=weights)), 3),
            "columns": [
                [p, measure_column(fitted.schema.columns[p], rows.numbers[p], labels, weights, count)]
                for p in _most_telling(other)
            ],
        }
        if own_labels is not None:
            entry["sources"] = [_source(own_labels, weights * (labels == k)) for k in range(count)]
        found.append(entry)
    return found


def _most_telling(other: BlockModel) -> list[int]:
    """By mutual information in the fitted distributions, so that only these need measuring in the rows."""
    information = {
        p: entr(other.weights @ each.probabilities).sum()
        - other.weights @ entr(each.probabilities).sum(axis=1)
        for p, each in other.voters.items()
    }
    return sorted(information, key=lambda position: -information[position])[:_COLUMNS]


def _source(labels: Integers, weights: Floats) -> list[float] | None:
    """The cluster that holds most of the weight, and its share."""
    masses = np.bincount(labels, weights)
    return [int(masses.argmax()), round(float(masses.max() / masses.sum()), 3)] if masses.any() else None

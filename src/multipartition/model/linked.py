"""What the summaries of some themes lead one to expect of another."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from .._types import Floats, Integers
from ..engine.copula import Prior, Traits
from .result import BlockModel, Density, Fitted, Regression
from .scoring import Numbers, coded

_LONE_LOADING = 0.97  # the trait of a column in no theme is all but the column itself
_LONE: WeakKeyDictionary[Density, BlockModel] = WeakKeyDictionary()


class Summaries(dict[int, Floats]):
    """For each theme, (components + traits, rows): the posteriors and trait scores of its own columns."""

    def __init__(self, fitted: Fitted, numbers: Numbers) -> None:
        self._themes, self._numbers = fitted.themes, numbers

    def __missing__(self, theme: int) -> Floats:
        rows, lookup = coded(self._themes[theme], self._numbers)
        own = rows.inferred(lookup)
        self[theme] = np.vstack([own.posteriors.T, own.trait_means()])
        return self[theme]

    def prior(self, regression: Regression | None, rows: Integers | slice = slice(None)) -> Prior | None:
        if regression is None:
            return None
        return prior_of(regression, (self[theme][k, rows] for theme, k in regression.inputs))


def prior_of(regression: Regression, inputs: Iterable[Floats]) -> Prior:
    """Term by term, since a product of matrices would round a row differently in other company."""
    size = len(regression.intercepts)
    sums = np.zeros((regression.slopes.shape[1], 1))
    for slopes, values in zip(regression.slopes, inputs, strict=True):
        sums = sums + slopes[:, None] * values
    logits = sums[:size] + regression.intercepts[:, None]
    logits -= logits.max(axis=0)
    logits -= np.log(sum(np.exp(logits)))
    return Prior(logits, sums[size:], regression.centres, regression.covariance)


def target_of(fitted: Fitted, index: int) -> BlockModel:
    """A theme or, counting on from the last of them, one of the marginals as a theme of one column."""
    if index < len(fitted.themes):
        return fitted.themes[index]
    position = list(fitted.marginals)[index - len(fitted.themes)]
    if (density := fitted.marginals[position]) not in _LONE:
        _LONE[density] = _as_theme(fitted, position)
    return _LONE[density]


def lone_targets(fitted: Fitted, regressions: Iterable[Regression]) -> dict[int, BlockModel]:
    return {r.target: target_of(fitted, r.target) for r in regressions if r.target >= len(fitted.themes)}


def _as_theme(fitted: Fitted, position: int) -> BlockModel:
    """Each label is a component, and any other column is a trait."""
    cells, shares = fitted.marginals[position].cells, fitted.marginals[position].probabilities
    weights, traits = np.ones(1), None
    if fitted.schema.columns[position].kind == "categorical":
        weights, shares = shares[0], np.eye(cells.count)
    else:
        traits = Traits(np.zeros(1, np.intp), np.full((1, 1, 1), _LONE_LOADING))
    return BlockModel(
        schema=fitted.schema,
        positions=(position,),
        evidence=0.0,
        weights=weights,
        densities=(Density(cells, shares),),
        votes=np.ones(1, bool),
        partitions=np.zeros((1, len(weights)), np.intp),
        gaps=np.empty(0),
        n_clusters=1,
        traits=traits,
    )

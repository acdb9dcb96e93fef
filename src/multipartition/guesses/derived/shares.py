"""A part over the sum of several parts, where the table has no column for that sum."""

from collections.abc import Iterator

import numpy as np

from .relations import SPARE_ROWS, TIGHT, Terms
from .rules import Formula

_MAX_COLUMNS, _ROWS = 40, 100  # every pair of columns is tried
_WHOLES = (1.0, 100.0)
_OFF = 0.3  # from 1, in the fitted weight of a part


def shares_among(terms: Terms) -> Iterator[Formula]:
    """A part divided by its share is the sum: one regression tries every part with every share."""
    terms = terms.only(np.flatnonzero(~(terms.values < 0).any(axis=1)))
    columns, values, slack, is_coarse = terms.complete()
    if not 3 <= len(columns) <= min(_MAX_COLUMNS, values.shape[1] - SPARE_ROWS):
        return
    some = values[:, :: max(values.shape[1] // _ROWS, 1)]
    for k in np.flatnonzero(~is_coarse & (values.max(axis=1) <= max(_WHOLES))):
        others, whole = np.delete(np.arange(len(columns)), k), _WHOLES[int(values[k].max() > 1)]
        design = some[others] * some[k] / whole
        gram = design @ design.T
        if not np.isfinite(gram).all():
            return
        weights = np.linalg.solve(gram + np.diag(1e-9 * np.diag(gram) + 1e-300), design @ some[others].T).T
        is_part = np.abs(weights - 1) < _OFF
        for own in np.flatnonzero(np.diag(is_part) & (is_part.sum(axis=1) > 1)):
            parts = [others[own], *(j for j in others[is_part[own]] if j != others[own])]
            sums = values[parts].sum(axis=0)
            errors = np.abs(values[k] * sums - whole * values[parts[0]])
            limits = sums * (slack[k] + 1e-5 * whole) + whole * (slack[parts] * ~is_coarse[parts, None]).sum(
                0
            )
            is_tight = errors.mean() < TIGHT * values[k].std() * sums.mean()
            if is_tight and (errors <= limits).all():
                sources = tuple(columns[parts].tolist())
                yield Formula("share", int(columns[k]), sources, np.ones(len(parts)), whole, False)
                break

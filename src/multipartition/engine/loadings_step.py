"""One step of parameter-expanded EM for factor analysis, with Newton's scaling for coarse cells."""

import math

from .._types import Floats
from .compiler import kernel

LEAST_UNIQUE = 0.002  # share of a column's latent variance that the traits never explain
_PRIOR_ROWS = 1.0  # of pure noise, which keep a small cluster's correlations under 1


@kernel
def step_loadings(loadings: Floats, moments: Floats, sizes: Floats, own: Floats, sums: Floats) -> None:
    """Improve `loadings`, (components, q, d), of which each component's share `own` is not common.

    For each component and column, `moments` has the gradient by the loadings, its information, and the same
    two for the unique variance. Its last d rows hold the sums of the traits' second moments.
    `sums` is zeros, (components + 1, q + d, 2 d + 5): after the moments come each column's products with the
    traits, its square and its unique variance. The last slice pools the components.
    """
    size, q, d = loadings.shape
    cross, square, unique, n_rows = d + 3, 2 * d + 3, 2 * d + 4, 0.0
    for g in range(size):
        n_rows += sizes[g]
        for j in range(q + d):
            for a in range(d + 3):
                sums[g, j, a] = moments[g, j, a] + (1e-6 if j - q == a else 0.0)
        for j in range(q):
            sums[g, j, unique] = sizes[g]
            for a in range(d):
                for b in range(d):
                    sums[g, j, cross + a] += loadings[g, j, b] * sums[g, q + b, a]
                sums[g, j, square] += sums[g, j, cross + a] * loadings[g, j, a]
                sums[g, j, unique] -= sizes[g] * loadings[g, j, a] * loadings[g, j, a]
            sums[g, j, square] += sums[g, j, unique]
        for j in range(q + d):
            for a in range(unique + 1):
                sums[size, j, a] += sums[g, j, a]

    for g in range(size):
        rows, borrowed = sizes[g], (1 - own[g]) * sizes[g] / n_rows
        prior = _PRIOR_ROWS * (own[g] + borrowed)
        for j in range(q + d):
            for a in range(unique + 1):
                sums[g, j, a] = own[g] * sums[g, j, a] + borrowed * sums[size, j, a]
        for a in range(d):  # Cholesky's root of the second moments
            for b in range(a + 1):
                value = sums[g, q + a, b] / rows
                for c in range(b):
                    value -= sums[g, q + a, c] * sums[g, q + b, c]
                sums[g, q + a, b] = math.sqrt(max(value, 1e-12)) if a == b else value / sums[g, q + b, b]
        for j in range(q):
            noise, common = sums[g, j, unique] / rows, 0.0
            left = sums[g, j, square] / rows + sums[g, j, d + 1] / (
                sums[g, j, d + 2] + prior / (noise * noise)
            )
            for a in range(d):
                held, change = sums[g, j, cross + a] / rows, sums[g, j, a] / (sums[g, j, d] + prior / noise)
                for b in range(a):
                    held -= sums[g, q + a, b] * sums[g, j, cross + b]
                    change -= sums[g, q + a, b] * sums[g, j, b]
                held, change = held / sums[g, q + a, a], change / sums[g, q + a, a]
                sums[g, j, cross + a], sums[g, j, a], loadings[g, j, a] = held, change, held + change
                left -= held * held + change * change
                common += (held + change) * (held + change)
            left = max(left, noise / 4) + prior / (prior + rows) * 0.25
            scale = 1 / math.sqrt(common + max(left, LEAST_UNIQUE * common))
            for a in range(d):
                loadings[g, j, a] *= scale

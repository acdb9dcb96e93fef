"""A block's loadings: a start by factor analysis, and the step that improves them."""

import numpy as np

from .._types import Floats, Singles
from ..engine.copula import Traits

_LEAST_UNIQUE = 0.002  # share of a column's latent variance that the traits never explain
_PRIOR_ROWS = 1.0  # of pure noise, which keep a small cluster's correlations under 1
_ROUNDS = 5


def own_shares(sizes: Floats, pooling: float) -> Floats:
    """How far each component's loadings are its own, when the common ones weigh `pooling` mean sizes."""
    return sizes / (sizes + pooling * sizes.mean())


def n_loadings(traits: Traits, sizes: Floats, pooling: float) -> int:
    """The number of parameters; loadings that are partly a component's own count in part."""
    size, q, d = traits.loadings.shape
    one_set = min(
        q * d - d * (d - 1) // 2, q * (q - 1) // 2 + d - 1
    )  # past all the correlations, a token price
    return round(one_set * (1 + (size - 1) * float(own_shares(sizes + 1e-6, pooling).mean())))


def improved(traits: Traits, moments: Floats, sizes: Floats, pooling: float) -> Traits:
    """One step of parameter-expanded EM for factor analysis, with Newton's scaling for coarse cells.

    For each component and column, `moments` has the gradient by the loadings, its information, and the same
    two for the unique variance. Its last rows hold the sums of the traits' second moments.
    """
    loadings, (size, q, d) = traits.loadings, traits.loadings.shape
    sizes = sizes + 1e-6
    own = own_shares(sizes, pooling)
    prior = (_PRIOR_ROWS * (own + (1 - own) * sizes / sizes.sum()))[:, None, None]
    blend = np.diag(own) + np.outer(1 - own, np.ones(size)) * (sizes / sizes.sum())[:, None]

    def blended(sums: Floats) -> Floats:
        return (blend @ sums.reshape(size, -1)).reshape(sums.shape)

    rows = sizes[:, None, None]
    unique = 1 - np.einsum("gjd,gjd->gj", loadings, loadings)[:, :, None]
    second = moments[:, q:, :d] + 1e-6 * np.eye(d)
    cross = loadings @ second
    square = np.einsum("gjd,gjd->gj", cross, loadings)[:, :, None] + rows * unique
    second, cross, square, unique = (blended(x) / rows for x in (second, cross, square, rows * unique))
    sums = blended(moments[:, :q])
    change = sums[:, :, :d] / (sums[:, :, d : d + 1] + prior / unique)
    growth = sums[:, :, d + 1 : d + 2] / (sums[:, :, d + 2 :] + prior / unique**2)

    whiten = np.linalg.inv(np.linalg.cholesky(second)).transpose(0, 2, 1)
    cross, change = cross @ whiten, change @ whiten
    left = square + growth - (cross**2 + change**2).sum(axis=2, keepdims=True)
    left = np.maximum(left, unique / 4) + prior / (prior + rows) * 0.25
    return traits._replace(loadings=_normalised(cross + change, left))


def factor_analysis(scores: Singles, n_traits: int, reliability: Floats) -> Floats:
    """(columns, traits) from `scores`, (rows, columns), whose columns have a length of at most 1.

    Subspace iteration keeps the cost linear in the columns. `reliability` is the share of a latent
    variable's variance that its cells show.
    """
    n_rows, q = scores.shape
    width, unique = min(n_traits + 4, q, n_rows), np.full(q, 0.5, np.float32)
    if q <= n_rows and q <= 128:  # as few rows with the same products
        strengths, axes = np.linalg.eigh(scores.T @ scores)
        scores = (axes * np.sqrt(np.maximum(strengths, 0))).T[::-1]
        images = np.eye(q, width, dtype=np.float32)
    else:
        images = np.random.default_rng(0).standard_normal((n_rows, width), np.float32)
    for _ in range(_ROUNDS):
        basis = np.linalg.qr(scores @ ((scores.T @ images) / unique[:, None]))[0]
        projected = scores.T @ basis
        strengths, axes = np.linalg.eigh((projected.T / unique) @ projected)
        strengths, axes, images = strengths[: -n_traits - 1 : -1], axes[:, : -n_traits - 1 : -1], basis
        loadings = projected @ axes * np.sqrt(np.maximum(1 - 1 / np.maximum(strengths, 1e-6), 0.02))
        unique = np.maximum(1 - (loadings**2).sum(axis=1), 0.01 + 1 / n_rows)
    latent = loadings / np.sqrt(np.maximum(reliability, 0.3))[:, None]
    return _normalised(latent, np.maximum(1 - (latent**2).sum(axis=1), unique / 2)[:, None])


def rotated(traits: Traits, weights: Floats) -> Traits:
    """The same correlations, each trait on few columns (varimax), strongest first and mostly positive."""
    mean = np.tensordot(weights, traits.loadings, 1)
    turn = np.linalg.eigh(mean.T @ mean)[1]
    for _ in range(50):
        turned = mean @ turn
        left, _, right = np.linalg.svd(mean.T @ (turned**3 - turned * (turned**2).mean(axis=0)) + 1e-9 * turn)
        turn = left @ right
    turn = turn[:, np.argsort(-((mean @ turn) ** 2).sum(axis=0), kind="stable")]
    return traits._replace(
        loadings=traits.loadings @ (turn * np.where(((mean @ turn) ** 3).sum(axis=0) < 0, -1, 1))
    )


def _normalised(loadings: Floats, unique: Floats) -> Floats:
    common = (loadings**2).sum(axis=-1, keepdims=True)
    return loadings / np.sqrt(common + np.maximum(unique, _LEAST_UNIQUE * common))

"""A block's loadings: a start by factor analysis, and the step that improves them."""

import numpy as np

from .._types import Floats, Singles
from ..engine.copula import Traits
from ..engine.loadings_step import LEAST_UNIQUE, step_loadings

_ROUNDS = 3
_EXACT_COLUMNS = 128  # past which subspace iteration keeps the cost linear in the columns


def own_shares(sizes: Floats, pooling: float) -> Floats:
    """Say how far each component's loadings are its own, if the common ones weigh `pooling` mean sizes."""
    return sizes / (sizes + pooling * sizes.sum() / len(sizes))


def n_loadings(traits: Traits, sizes: Floats, pooling: float) -> int:
    """Count the parameters. Loadings that are only partly a component's own count in part."""
    size, q, d = traits.loadings.shape
    # Past all the correlations, a further trait has only a token price.
    one_set = min(q * d - d * (d - 1) // 2, q * (q - 1) // 2 + d - 1)
    if size == 1 or pooling == np.inf:
        return one_set
    return round(one_set * (1 + (size - 1) / size * float(own_shares(sizes + 1e-6, pooling).sum())))


def improved(traits: Traits, moments: Floats, sizes: Floats, pooling: float) -> Traits:
    """Take one step of parameter-expanded EM (Liu, Rubin and Wu), from the sums of `Copula.moments`."""
    loadings, (size, q, d), sizes = (
        np.array(traits.loadings, float, order="C"),
        traits.loadings.shape,
        sizes + 1e-6,
    )
    step_loadings(
        loadings, moments, sizes, own_shares(sizes, pooling), np.zeros((size + 1, q + d, 2 * d + 5))
    )
    return Traits(traits.places, loadings)


def factor_analysis(scores: Singles, n_traits: int, reliability: Floats) -> Floats:
    """Estimate loadings, (columns, traits), by iterated principal factors.

    `scores` is (rows, columns), and its columns have a length of at most 1. `reliability` is the share of a
    latent variable's variance that its cells show. The factors are sought among a few more principal axes.
    """
    n_rows, q = scores.shape
    leading, unique = _leading_loadings(scores, min(n_traits + 4, q, n_rows)), np.full(q, 0.5)
    for _ in range(_ROUNDS):
        strengths, axes = np.linalg.eigh((leading.T / unique) @ leading)
        strengths, axes = strengths[: -n_traits - 1 : -1], axes[:, : -n_traits - 1 : -1]
        loadings = leading @ axes * np.sqrt(np.maximum(1 - 1 / np.maximum(strengths, 1e-6), 0.02))
        unique = np.maximum(1 - (loadings**2).sum(axis=1), 0.01 + 1 / n_rows)
    latent = loadings / np.sqrt(np.maximum(reliability, 0.3))[:, None]
    return _normalised(latent, np.maximum(1 - (latent**2).sum(axis=1), unique / 2)[:, None])


def _leading_loadings(scores: Singles, count: int) -> Floats:
    """Return a (columns, count) factor of the products between columns, which keeps their longest axes."""
    n_rows, q = scores.shape
    if q <= n_rows and q <= _EXACT_COLUMNS:
        strengths, axes = np.linalg.eigh(scores.T @ scores)
        return (axes[:, -count:] * np.sqrt(np.maximum(strengths[-count:], 0))).astype(float)
    images = np.random.default_rng(0).standard_normal((n_rows, count), np.float32)
    for _ in range(_ROUNDS):
        images = np.linalg.qr(scores @ (scores.T @ images))[0]
    return (scores.T @ images).astype(float)


def rotated(traits: Traits, weights: Floats) -> Traits:
    """Turn the loadings so that the first trait is the theme's main axis. The correlations stay.

    The other traits are turned so that each lies on few columns (Kaiser's varimax), strongest first. Every
    trait points with most of its columns.
    """
    mean = np.tensordot(weights, traits.loadings, 1)
    axes = np.linalg.eigh(mean.T @ mean)[1]
    main, minor = axes[:, -1:], axes[:, :-1]
    if minor.size:
        minor = minor @ _varimax(mean @ minor)
        minor = minor[:, np.argsort(-((mean @ minor) ** 2).sum(axis=0), kind="stable")]
    turn = np.hstack([main, minor])
    leanings = ((mean @ turn) ** 3).sum(axis=0)
    leanings[0] = np.sign(mean @ main).sum() or leanings[0]
    return traits._replace(loadings=traits.loadings @ (turn * np.where(leanings < 0, -1, 1)))


def _varimax(loadings: Floats) -> Floats:
    turn = np.eye(loadings.shape[1])
    for _ in range(50):
        turned = loadings @ turn
        slope = loadings.T @ (turned * (turned**2 - (turned**2).mean(axis=0)))
        left, _, right = np.linalg.svd(slope + 1e-9 * turn)
        turn = left @ right
    return turn


def _normalised(loadings: Floats, unique: Floats) -> Floats:
    common = (loadings**2).sum(axis=-1, keepdims=True)
    return loadings / np.sqrt(common + np.maximum(unique, LEAST_UNIQUE * common))

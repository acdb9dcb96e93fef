"""Whether correlation alone explains a set of components: a Gaussian copula against the mixture."""

import numpy as np
from scipy.special import ndtri

from .._types import Floats, Integers
from ..engine.rows import LocalRows
from .mixture import converge, from_posteriors, search_tolerance
from .problem import Problem

_MAX_FACTORS = 8
_FACTOR_STEPS, _FACTOR_TOLERANCE = 15, 0.003


def correlation_advantage(problem: Problem, columns: Integers, rows: Integers, posteriors: Floats) -> float:
    """By how much correlated columns outscore the components with these `posteriors`, on `rows` alone."""
    whole = problem.local_rows
    codes = np.ascontiguousarray(whole.codes[np.ix_(rows, columns)])
    inside = LocalRows(codes, whole.weights[rows], whole.n_levels, whole.threads)
    part = Problem(inside, [problem.bins[j] for j in columns], problem.settings)
    mixture = converge(part, from_posteriors(part, part.all_columns, posteriors), search_tolerance(part), 12)
    return _copula_score(part, normal_scores(part, posteriors)) - mixture.score


def normal_scores(problem: Problem, posteriors: Floats) -> Floats:
    """(rows, columns): the mean of a standard normal variable over each cell's bin, 0 where it is missing."""
    rows, shares = problem.local_rows, problem.shares
    ranks = np.tile(np.arange(shares.shape[1], dtype=float), (len(shares), 1))
    unordered = np.flatnonzero([not column.ordered for column in problem.bins])
    if len(unordered):  # levels are put in the order of the components that they favour
        counts = rows.tally(posteriors, problem.all_columns).cells * (shares > 0)[:, :, None]
        profiles = counts / (counts.sum(axis=2, keepdims=True) + 1e-9)
        weighted = (profiles - (profiles * shares[:, :, None]).sum(axis=1, keepdims=True)) * np.sqrt(shares)[
            ..., None
        ]
        flat = weighted.reshape(-1, counts.shape[2])
        ranks[unordered] = profiles[unordered] @ np.linalg.eigh(flat.T @ flat)[1][:, -1]
    order = np.argsort(ranks, axis=1, kind="stable")
    sorted_shares = np.take_along_axis(shares, order, 1)
    heights = np.exp(-(ndtri(np.clip(np.cumsum(sorted_shares, axis=1), 0, 1)) ** 2) / 2) / np.sqrt(2 * np.pi)
    means = np.zeros_like(shares)
    np.put_along_axis(means, order, -np.diff(heights, axis=1, prepend=0) / np.maximum(sorted_shares, 1e-9), 1)
    return (means * (shares > 1e-9))[problem.all_columns, rows.codes]


def _copula_score(problem: Problem, scores: Floats) -> float:
    """The penalised log-likelihood of the best factor model, above that of independent columns."""
    scores = scores * np.sqrt(problem.local_rows.weights)[:, None]
    scores /= np.linalg.norm(scores, axis=0) + 1e-12
    correlation, size = scores.T @ scores, scores.shape[1]
    np.fill_diagonal(correlation, 1.0)
    orderings = sum(
        max(free - 1, 0) for free, b in zip(problem.n_free, problem.bins, strict=True) if not b.ordered
    )
    best, unique = -np.inf, np.full(size, 0.5)
    for n_factors in range(1, min(size - 1, _MAX_FACTORS) + 1):
        for _ in range(_FACTOR_STEPS if size <= 60 else 2):
            roots = np.sqrt(unique)
            strengths, axes = np.linalg.eigh(correlation / np.outer(roots, roots))
            loadings = (
                roots[:, None] * axes[:, -n_factors:] * np.sqrt(np.maximum(strengths[-n_factors:] - 1, 0))
            )
            before, unique = unique, np.maximum(1 - (loadings**2).sum(axis=1), 0.02)
            if np.abs(unique - before).max() < _FACTOR_TOLERANCE:
                break
        covariance = loadings @ loadings.T + np.diag(unique)
        misfit = np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, correlation)) - size
        n_parameters = min(n_factors * size - n_factors * (n_factors - 1) // 2, size * (size - 1) // 2)
        score = -problem.n_rows / 2 * misfit - np.log(max(problem.n_rows, 2)) / 2 * (n_parameters + orderings)
        if score <= best:
            break
        best = score
    return best

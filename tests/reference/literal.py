"""The paper's equations, one row and one column at a time. Slow, and independent of the package.

`codes` is rows x columns, `alpha[j]` is components x levels, and a code past the last level is missing.
"""

import math

import numpy as np


def e_step(codes, proportions, alpha):
    """The posteriors, and each row's log-likelihood, from the columns that `alpha` names."""
    joint = np.empty((len(codes), len(proportions)))
    for i, row in enumerate(codes.tolist()):
        for g, proportion in enumerate(proportions):
            factors = [table[g, row[j]] for j, table in alpha.items() if row[j] < table.shape[1]]
            joint[i, g] = proportion * math.prod(factors)
    return joint / joint.sum(axis=1, keepdims=True), np.log(joint.sum(axis=1))


def counts(column, n_levels, posteriors, weights):
    """Components x levels."""
    found = np.zeros((posteriors.shape[1], n_levels))
    for code, posterior, weight in zip(column, posteriors, weights, strict=True):
        if code < n_levels:
            found[:, code] += weight * posterior
    return found


def frequencies(column, n_levels, posteriors, weights):
    found = counts(column, n_levels, posteriors, weights)
    return found / found.sum(axis=1, keepdims=True)


def n_parameters(n_levels, grouping, sizes):
    """`sizes` ends with the one component of the unclustered columns, which `grouping` calls -1."""
    return sum(size - 1 for size in sizes) + sum(
        sizes[block] * (levels - 1) for block, levels in zip(grouping, n_levels, strict=True)
    )


def m_steps(codes, n_levels, posteriors, weights):
    """M-steps 1 and 2 under BIC. The last of `posteriors` is that of the unclustered columns."""
    grouping, alphas = [], [{} for _ in posteriors]
    for j, levels in enumerate(n_levels):
        options = [frequencies(codes[:, j], levels, t, weights) for t in posteriors]
        values = [
            (counts(codes[:, j], levels, t, weights) * np.log(alpha)).sum()
            - (levels - 1) * (t.shape[1] - 1) * math.log(weights.sum()) / 2
            for t, alpha in zip(posteriors, options, strict=True)
        ]
        best = int(np.argmax(values))
        grouping.append(-1 if best == len(posteriors) - 1 else best)
        alphas[best][j] = options[best]
    return grouping, [weights @ t / weights.sum() for t in posteriors], alphas

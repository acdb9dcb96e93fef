"""Ranks of weighted values."""

import numpy as np

from .._types import Floats


def mid_ranks(numbers: Floats, weights: Floats) -> Floats:
    """The share of the weight below each number, plus half of that on it."""
    codes = np.unique(numbers, return_inverse=True)[1]
    return mid_ranks_of_masses(np.bincount(codes, weights).astype(float))[codes]


def mid_ranks_of_masses(masses: Floats) -> Floats:
    """The same for sorted, distinct values with these `masses`."""
    return (np.cumsum(masses) - masses / 2) / masses.sum()

"""Whether a dip in density separates two sets of rows."""

from typing import NamedTuple

import numpy as np

from ..._types import Floats

_RIDGES = 10.0 ** np.arange(-4, 1)
_POINTS = 25


class Valley(NamedTuple):
    depth: float  # 0 for none; 1 where no rows lie between the two
    surprise: float  # the dip in standard errors
    distance: float  # between the centres, in deviations within the sets


def valley_between(first: Floats, second: Floats, weights: tuple[Floats, Floats]) -> Valley:
    """Look along the line that tells the two sets of points apart best."""
    positions = _held_out_positions(first, second, weights)
    sides = positions[: len(first)], positions[len(first) :]
    centres = [np.average(side, weights=w) for side, w in zip(sides, weights, strict=True)]
    variances = [np.average((s - c) ** 2, weights=w) for s, c, w in zip(sides, centres, weights, strict=True)]
    deviation = np.sqrt(np.mean(variances)) + 1e-9
    if centres[1] <= centres[0]:
        return Valley(0.0, 0.0, 0.0)
    bandwidth = 1.06 * deviation * (2 / (1 / len(first) + 1 / len(second))) ** -0.2
    at = np.linspace(np.median(sides[0]) - deviation / 2, np.median(sides[1]) + deviation / 2, _POINTS)
    bandwidth = max(bandwidth, (at[1] - at[0]) / 2)
    kernels = np.exp(-0.5 * np.minimum(((at[:, None] - positions) / bandwidth) ** 2, 100))
    kernels *= np.concatenate(weights)
    heights, noises = kernels.sum(axis=1), (kernels**2).sum(axis=1)
    rims = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    low = int(np.argmin(heights / rims))
    error = np.sqrt(noises[low] + noises[np.argmax(heights == rims[low])])
    dip = rims[low] - heights[low]
    return Valley(dip / rims[low], dip / error, (centres[1] - centres[0]) / deviation)


def _held_out_positions(first: Floats, second: Floats, weights: tuple[Floats, Floats]) -> Floats:
    """Place each point on a ridge discriminant fitted without it, or any cut would show a valley."""
    points, sign = np.vstack([first, second]), np.repeat([-1.0, 1.0], [len(first), len(second)])
    shares = np.concatenate([w / w.sum() / 2 for w in weights])
    points = points - shares @ points
    variances, axes = np.linalg.eigh((points.T * shares) @ points)
    points = points @ axes
    shrunk = 1 / (np.maximum(variances, 0)[:, None] + _RIDGES * (variances.mean() + 1e-12))
    fitted = points @ (shrunk * ((shares * sign) @ points)[:, None])
    leverage = np.minimum(shares[:, None] * (1 + points**2 @ shrunk), 0.999)
    residuals = (sign[:, None] - fitted) / (1 - leverage)
    return sign - residuals[:, np.argmin(shares @ residuals**2)]

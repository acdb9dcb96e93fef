"""A smooth change of scale that tames a column's skew and outliers but keeps its gaps."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._types import Floats
from .binning import Distinct

_SHARES = np.concatenate([[0.0, 0.005], np.linspace(0.02, 0.98, 25), [0.995, 1.0]])
_NORMAL = ndtri(_SHARES[1:-1])
_NORMAL /= np.linalg.norm(_NORMAL)
_NEARLY_LINEAR = 10.0  # in spreads: bends only what lies far outside the rest
_WORTH_BENDING = 0.03  # gain in correlation with normal quantiles


@dataclass(frozen=True)
class Scale:
    """``asinh((x - centre) / width)``: linear near the centre and logarithmic far from it."""

    centre: float
    width: float
    linear: bool = False

    def forward(self, numbers: Floats) -> Floats:
        shifted = (numbers - self.centre) / self.width
        return shifted if self.linear else np.arcsinh(shifted)

    def inverse(self, scaled: Floats) -> Floats:
        return self.centre + self.width * (scaled if self.linear else np.sinh(scaled))


def scale_of(column: Distinct) -> Scale:
    """The scale on which the column looks most normal, if that is clearly better than its own."""
    quantiles = column.values[column.quantile_index(_SHARES)]
    low, middle, high, inner = quantiles[0], quantiles[len(quantiles) // 2], quantiles[-1], quantiles[1:-1]
    spread = (quantiles[-6] - quantiles[5]) / 2 or high - low or abs(middle) or 1.0
    if _normality(np.arcsinh((inner[None] - middle) / (spread * _NEARLY_LINEAR)))[0] > 1 - _WORTH_BENDING:
        return Scale(float(middle), float(spread * _NEARLY_LINEAR))  # no bend could gain enough
    steps = 4.0 ** -np.arange(6)
    centres = np.concatenate([[middle] * 3, [low] * 6, [high] * 6])
    widths = np.concatenate(
        [
            spread * np.array([_NEARLY_LINEAR, 1, 0.25]),
            (middle - low or spread) * steps,
            (high - middle or spread) * steps,
        ]
    )
    fits = _normality(np.arcsinh((inner - centres[:, None]) / widths[:, None]))
    # A column with two humps looks a little more normal when bent, but only because its gap shrinks.
    best = fits.argmax() if 1 - fits.max() < min((1 - fits[0]) / 3, 1 - fits[0] - _WORTH_BENDING) else 0
    return Scale(float(centres[best]), float(widths[best]))


def _normality(quantiles: Floats) -> Floats:
    """Each row's correlation with those of a normal distribution."""
    centred = quantiles - quantiles.sum(axis=1, keepdims=True) / quantiles.shape[1]
    return centred @ _NORMAL / (np.sqrt((centred * centred).sum(axis=1)) + 1e-300)

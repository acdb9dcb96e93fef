"""Simulated tables whose blocks and clusters are known."""

from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ._checks import check_choice, check_whole, generator_of
from ._float_errors import usual_float_errors
from ._types import Floats, Integers

__all__ = ["Dataset", "make_customers", "make_paper", "paper_shift"]

_PAPER_BLOCKS = _PAPER_CLUSTERS = 3
_LAWS = ("gaussian", "student", "laplace")
_LEAST_ERROR, _MOST_ERROR = 1e-9, 2 / 3  # the upper one is that of guessing


@dataclass(frozen=True, eq=False)
class Dataset:
    """A simulated table, and the truth behind it.

    Attributes
    ----------
    table : DataFrame of shape (n_rows, n_columns)
    labels : ndarray of shape (n_rows, n_blocks)
        Each row's cluster in each block.
    blocks : ndarray of shape (n_columns,)
        Each column's block, or -1 if it is in none.
    """

    table: pd.DataFrame
    labels: Integers
    blocks: Integers


@usual_float_errors
def make_paper(
    n_rows: int = 400,
    block_size: int = 6,
    law: str = "gaussian",
    error: float = 0.05,
    random_state: Any = None,
) -> Dataset:
    """Simulate the study of du Roy de Chaumaray and Vandewalle: three blocks of three equal clusters.

    Every cell is noise, and column ``j`` of a block is shifted for the rows of cluster ``j % 3``.

    Parameters
    ----------
    n_rows : int, default=400
    block_size : int, default=6
        Columns in each block, 3 or more.
    law : {"gaussian", "student", "laplace"}, default="gaussian"
        The noise: standard normal, Student with three degrees of freedom, or Laplace of scale 1.
    error : float, default=0.05
        The share of rows that the true densities put in a wrong cluster, in each block. It sets the shift.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Dataset
        The columns are ``x0``, ``x1`` and so on, block after block.
    """
    n_rows = check_whole("n_rows", n_rows, 1)
    shift, rng = paper_shift(block_size, law, error), generator_of(random_state)
    labels = rng.integers(_PAPER_CLUSTERS, size=(n_rows, _PAPER_BLOCKS))
    blocks, places = np.divmod(np.arange(_PAPER_BLOCKS * block_size), block_size)
    values = _noise(law).rvs((n_rows, len(blocks)), random_state=rng)
    values += shift * (labels[:, blocks] == places % _PAPER_CLUSTERS)
    return Dataset(pd.DataFrame(values, columns=[f"x{j}" for j in range(len(blocks))]), labels, blocks)


@usual_float_errors
def paper_shift(block_size: int = 6, law: str = "gaussian", error: float = 0.05) -> float:
    """The shift that gives `make_paper` this Bayes error, by numerical integration.

    Parameters
    ----------
    block_size : int, default=6
    law : {"gaussian", "student", "laplace"}, default="gaussian"
    error : float, default=0.05

    Returns
    -------
    float
    """
    check_choice("law", law, _LAWS)
    if not isinstance(error, Real) or not _LEAST_ERROR <= float(error) < _MOST_ERROR:
        raise ValueError(f"error must be at least {_LEAST_ERROR:g} and under 2/3; got {error!r}.")
    return _solved_shift(check_whole("block_size", block_size, _PAPER_CLUSTERS), law, float(error))


def make_customers(n_rows: int = 1000, random_state: Any = None) -> Dataset:
    """Simulate a shop's customers, who differ in how they spend and, independently, in how they live.

    The table has an ID, numbers, counts, skewed amounts, text, missing cells and unrelated columns.

    Parameters
    ----------
    n_rows : int, default=1000
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Dataset
        Block 0 is spending: occasional buyers, bargain hunters and premium buyers.
        Block 1 is lifestyle: city dwellers and suburban families.
    """
    n_rows, rng = check_whole("n_rows", n_rows, 1), generator_of(random_state)
    spender = rng.choice(3, n_rows, p=[0.5, 0.3, 0.2])
    home = rng.choice(2, n_rows, p=[0.6, 0.4])
    by_block = [
        (-1, {"customer_id": np.array([f"C{100_001 + row}" for row in range(n_rows)], object)}),
        (0, _spending(spender, rng)),
        (1, _lifestyle(home, rng)),
        (-1, _unrelated(n_rows, rng)),
    ]
    table = pd.DataFrame({name: values for _, columns in by_block for name, values in columns.items()})
    for name, share in {"basket_value": 0.02, "age": 0.04, "commute_km": 0.03, "transport": 0.02}.items():
        table[name] = table[name].mask(rng.random(n_rows) < share)
    blocks = np.array([block for block, columns in by_block for _ in columns])
    return Dataset(table, np.column_stack([spender, home]), blocks)


def _spending(cluster: Integers, rng: np.random.Generator) -> dict[str, Any]:
    ranges = {"essentials": [0.75, 0.2, 0.05], "clearance": [0.15, 0.75, 0.05], "designer": [0.1, 0.05, 0.9]}
    return {
        "basket_value": rng.lognormal(np.log([38, 21, 130])[cluster], 0.4).round(2),
        "orders_per_year": 1 + rng.poisson(np.take([3, 17, 10], cluster)),
        "discount_share": rng.beta(np.take([3, 9, 1.5], cluster), np.take([10, 6, 16], cluster)).round(3),
        "days_since_order": np.ceil(rng.gamma(2.5, np.take([45, 8, 14], cluster))).astype(int),
        "favourite_range": _words(ranges, cluster, rng),
    }


def _lifestyle(cluster: Integers, rng: np.random.Generator) -> dict[str, Any]:
    ways = {"public transport": [0.55, 0.1], "bicycle": [0.33, 0.05], "car": [0.12, 0.85]}
    return {
        "age": (18 + rng.gamma(np.take([4, 14], cluster), np.take([3, 2], cluster))).round(),
        "household_size": 1 + rng.binomial(5, np.take([0.13, 0.52], cluster)),
        "commute_km": rng.lognormal(np.log([4, 19])[cluster], 0.6).round(1),
        "home_area_m2": rng.lognormal(np.log([58, 125])[cluster], 0.28).round().astype(int),
        "transport": _words(ways, cluster, rng),
    }


def _unrelated(n_rows: int, rng: np.random.Generator) -> dict[str, Any]:
    return {
        "account_age_months": rng.integers(1, 121, n_rows),
        "browser": rng.choice(np.array(["Chrome", "Safari", "Firefox"], object), n_rows, p=[0.6, 0.3, 0.1]),
        "page_load_seconds": rng.lognormal(0.3, 0.5, n_rows).round(2),
    }


def _words(chances: dict[str, list[float]], cluster: Integers, rng: np.random.Generator) -> Any:
    """One word a row. `chances` holds each word's probability in each cluster."""
    bounds = np.cumsum(list(chances.values()), axis=0)[:-1, cluster]
    return np.array(list(chances), object)[(rng.random(len(cluster)) > bounds).sum(axis=0)]


@cache
def _noise(law: str) -> Any:
    from scipy import stats

    return stats.t(3) if law == "student" else stats.norm() if law == "gaussian" else stats.laplace()


@cache
def _solved_shift(block_size: int, law: str, error: float) -> float:
    from scipy.optimize import brentq

    def excess(shift: float) -> float:
        return (_bayes_error(shift, block_size, law) if shift else _MOST_ERROR) - error

    high = 1.0
    while excess(high) > 0:
        high *= 2
    return float(brentq(excess, high / 2 if high > 1 else 0.0, high, xtol=1e-7))


def _bayes_error(shift: float, block_size: int, law: str) -> float:
    """A cluster's score sums the log-ratios of its own columns, so the three scores are independent."""
    widths = np.bincount(np.arange(block_size) % _PAPER_CLUSTERS)
    reach = int(np.clip(100_000 // widths[0], 64, 512))
    one_column = _log_ratio_masses(shift, law, reach)
    size = 2 * reach * int(widths[0]) + 1
    # Centred on the middle of the lattice, whatever the number of columns summed.
    rivals = [
        np.roll(np.fft.irfft(np.fft.rfft(one_column, size) ** width, size), reach * (widths[0] - width))
        for width in widths
    ]
    right = 0.0
    for true in range(_PAPER_CLUSTERS):
        own = rivals[true][::-1]  # the noise is symmetric, so a shift mirrors the log-ratio
        first, second = rivals[true - 1], rivals[true - 2]
        # The last term shares three-way ties evenly; Laplace noise has many.
        wins = (first.cumsum() - first / 2) * (second.cumsum() - second / 2) + first * second / 12
        right += float(own @ wins) / _PAPER_CLUSTERS
    return 1 - right


def _log_ratio_masses(shift: float, law: str, reach: int) -> Floats:
    """The law of log f(x - shift) / f(x) for unshifted x, on an even lattice of `reach` steps each way."""
    noise, around = _noise(law), np.sinh(np.linspace(-10, 10, 4001))
    edges = np.union1d(around, around + shift)
    masses, points = np.diff(noise.cdf(edges)), (edges[1:] + edges[:-1]) / 2
    masses, points = masses[masses > 1e-17], points[masses > 1e-17]
    ratios = noise.logpdf(points - shift) - noise.logpdf(points)
    places = reach * (1 + ratios / np.abs(ratios).max())
    below = np.minimum(places.astype(int), 2 * reach - 1)
    upper = masses * (places - below)
    lattice = np.bincount(below, masses - upper, 2 * reach + 1) + np.bincount(below + 1, upper, 2 * reach + 1)
    return lattice / lattice.sum()

"""Tables with a known answer, and the scores that judge a fit on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats
from sklearn.metrics import adjusted_rand_score as ari

LAWS = {"gaussian": stats.norm(), "student": stats.t(3), "laplace": stats.laplace()}
WIDTHS = (6, 9, 12)
TAU = {  # (law, Bayes error) -> shift for each of WIDTHS, solved by simulation
    ("gaussian", 0.05): (1.909, 1.563, 1.352),
    ("gaussian", 0.1): (1.574, 1.284, 1.111),
    ("student", 0.05): (2.582, 2.041, 1.738),
    ("student", 0.1): (2.048, 1.640, 1.408),
    ("laplace", 0.05): (2.517, 1.966, 1.659),
    ("laplace", 0.1): (1.979, 1.553, 1.318),
}
STRESS = ("spread", "shape", "skewed", "rare", "noise", "many", "seven", "correlated", "mixed", "null")
PUBLISHED: dict[str, Any] = {"selection": "bins", "search": "exhaustive", "max_blocks": 3, "max_clusters": 3}


@dataclass
class Case:
    table: pd.DataFrame
    labels: np.ndarray  # rows x true partitions
    blocks: np.ndarray | None = None  # true block of each column, -1 for noise


def _case(columns: Sequence[np.ndarray], labels: Any, blocks: Any, rng: np.random.Generator) -> Case:
    order = rng.permutation(len(columns))
    table = pd.DataFrame({f"v{k}": columns[j] for k, j in enumerate(order)})
    return Case(table, np.array(labels).T, np.array(blocks)[order])


def paper(n: int, p: int, law: str, error: float, seed: int | Sequence[int]) -> Case:
    """The paper's simulation, with `p` columns a block and the columns shuffled."""
    rng, tau = np.random.default_rng(seed), TAU[law, error][WIDTHS.index(p)]
    z = rng.integers(3, size=(3, n))
    columns = [LAWS[law].rvs(n, random_state=rng) + tau * (z[b] == j % 3) for b in range(3) for j in range(p)]
    return _case(columns, z, np.repeat(range(3), p), rng)


def paper_grid(n: int, error: float = 0.05, reps: int = 2, seed: int = 0) -> list[Case]:
    """`reps` tables for each law and width."""
    cells = [(law, p) for law in LAWS for p in WIDTHS]
    return [paper(n, p, law, error, [seed, n, k, r]) for k, (law, p) in enumerate(cells) for r in range(reps)]


def stress(kind: str, seed: int, n: int = 500) -> Case:
    """A simulated table with one of the difficulties in `STRESS`."""
    rng = np.random.default_rng([seed, sum(map(ord, kind))])
    sizes = {"many": (2, 3, 4, 2, 3, 4, 2, 3), "null": (), "seven": (7, 2)}.get(kind, (3, 2))
    labels, columns, blocks = [], [], []
    for b, g in enumerate(sizes):
        uneven = [0.05, 0.25, 0.7] if g == 3 else [0.1, 0.9]
        z = rng.choice(g, n, p=uneven if kind == "rare" else np.full(g, 1 / g))
        factor = rng.normal(size=n)
        labels.append(z)
        for j in range(max(6, 2 * g)):
            columns.append(_stress_column(kind, j, z, z == j % g, factor, rng))
            blocks.append(b)
    for _ in range({"noise": 200, "null": 30}.get(kind, 0)):
        columns.append(rng.standard_t(4, n))
        blocks.append(-1)
    return _case(columns, labels, blocks, rng)


def _stress_column(
    kind: str, j: int, z: np.ndarray, on: np.ndarray, factor: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    n = len(z)
    e = rng.normal(size=n)
    x = e + 2.2 * on
    if kind == "spread":
        return e * np.where(on, 6, 1)
    if kind == "shape":
        return np.where(on, 0.3 * e + rng.choice([-2, 2], n), 0.7 * e)
    if kind == "skewed":
        return np.exp(1.5 * x) * 10.0 ** rng.integers(-3, 4)
    if kind == "seven":
        return e + 3 * on
    if kind == "correlated":
        return 0.3**0.5 * factor + 0.7**0.5 * e + 3 * on
    if kind == "mixed":
        if j % 3 == 1:
            x = np.array(list("abcd"), object)[np.where(rng.random(n) < 0.7, z, rng.integers(4, size=n))]
        elif j % 3 == 2:
            x = rng.poisson(np.where(on, 5, 1)).astype(float)
        x[rng.random(n) < 0.15] = None if x.dtype == object else np.nan
    return x


def public(name: str, folder: str | Path) -> Case:
    """The table `name`.csv.gz of `folder`. Label columns are those whose name starts with 'label_'."""
    table = pd.read_csv(Path(folder) / f"{name}.csv.gz")
    marks = [c for c in table if c.startswith("label_")]
    return Case(table.drop(columns=marks), table[marks].to_numpy())


def row_ari(truth: np.ndarray, found: Any) -> float:
    """Mean ARI over the true partitions, each matched to one found partition; an unmatched one scores 0.

    `truth` is rows x partitions, and `found` is partitions x rows.
    """
    if len(found) == 0:
        return 0.0
    scores = np.array([[ari(t, f) for f in found] for t in truth.T])
    return float(scores[optimize.linear_sum_assignment(-scores)].sum() / truth.shape[1])

"""Bias and coverage of covariate slopes and outcome means, and the bootstrap test, on simulated tables."""

import contextlib
import io
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from reporting import duration, parser_of_parts, print_machine, print_table
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from stepmix import StepMix
from stepmix.bootstrap import blrt

from multipartition import MultiPartitionClustering

Estimate = tuple[float, float]  # and its standard error, or NaN
ITEMS: dict[str, Callable[[np.random.Generator, np.ndarray, int], np.ndarray]] = {
    "yes/no": lambda rng, z, width: (rng.random((len(z), width)) < 0.25 + 0.5 * z[:, None]).astype(int),
    "skewed": lambda rng, z, width: np.exp(rng.normal(size=(len(z), width)) + 1.1 * z[:, None]),
}


def simulated(
    kind: str, n_rows: int, rng: np.random.Generator, width: int = 6
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """Two overlapping classes. The covariate's slope is 1, and so is the outcome's mean in class 1."""
    covariate = rng.normal(size=n_rows)
    z = (rng.random(n_rows) < expit(covariate - 0.5)).astype(int)
    items = pd.DataFrame(ITEMS[kind](rng, z, width)).add_prefix("q")
    return items, covariate, z + rng.normal(size=n_rows), z


def fitted(items: pd.DataFrame) -> MultiPartitionClustering:
    return MultiPartitionClustering(blocks=[list(items)], n_clusters=2, n_jobs=1, random_state=0).fit(items)


def class_one(labels: np.ndarray, z: np.ndarray) -> int:
    return int(np.mean(labels == z) > 0.5)


def on_hard_labels(labels: np.ndarray, covariate: np.ndarray, outcome: np.ndarray) -> list[Estimate]:
    logit = LogisticRegression(C=np.inf).fit(covariate[:, None], labels)
    design, chances = np.vander(covariate, 2), logit.predict_proba(covariate[:, None])
    variance = np.linalg.inv((design.T * chances.prod(axis=1)) @ design)[0, 0]
    inside = outcome[labels]
    return [(logit.coef_[0, 0], variance**0.5), (inside.mean(), inside.std(ddof=1) / len(inside) ** 0.5)]


def by_stepmix(
    kind: str, correction: str, items: np.ndarray, covariate: np.ndarray, outcome: np.ndarray, z: np.ndarray
) -> list[Estimate]:
    """Its errors need a bootstrap of whole fits, so only the estimates are taken."""
    measurement = "binary" if kind == "yes/no" else "gaussian_diag"
    common = {"n_steps": 3, "correction": correction, "measurement": measurement, "abs_tol": 1e-7}
    common |= {"random_state": 0, "progress_bar": 0}
    newton = {"method": "newton-raphson", "intercept": True, "max_iter": 1, "lr": 1.0}
    if correction == "BCH":  # one M-step is all that it gets
        newton["max_iter"] = 25
    logit = StepMix(2, structural="covariate", structural_params=newton, **common).fit(
        items, covariate[:, None]
    )
    means = StepMix(2, structural="gaussian_unit", **common).fit(items, outcome[:, None])
    one = class_one(means.predict(items), z)  # the same seed gives both the same first step
    slopes = logit.get_parameters()["structural"]["beta"][:, 1]
    mean = means.get_parameters()["structural"]["means"][one, 0]
    return [(slopes[one] - slopes[1 - one], np.nan), (mean, np.nan)]


def estimates(kind: str, n_rows: int, rng: np.random.Generator) -> dict[str, list[Estimate]]:
    items, covariate, outcome, z = simulated(kind, n_rows, rng)
    model = fitted(items)
    one = class_one(model.labels_[:, 0], z)
    slope = model.covariate_effects(items, covariate, reference=1 - one).iloc[1]
    mean = model.outcome_means(items, outcome).loc[one]
    return {
        "multipartition": [
            (slope["coefficient"], slope["standard_error"]),
            (mean["mean"], mean["standard_error"]),
        ],
        "hard labels": on_hard_labels(model.labels_[:, 0] == one, covariate, outcome),
        **{
            f"StepMix, {correction}": by_stepmix(kind, correction, items.to_numpy(), covariate, outcome, z)
            for correction in ("ML", "BCH")
        },
    }


def accuracy(quick: bool) -> None:
    n_tables, n_rows = (2, 400) if quick else (100, 1_500)

    def rows() -> Iterator[list[object]]:
        for kind in ITEMS:
            runs = [estimates(kind, n_rows, np.random.default_rng([1, k])) for k in range(n_tables)]
            for method in runs[0]:
                row: list[object] = [kind, method]
                for values, errors in np.array([run[method] for run in runs]).transpose(1, 2, 0):
                    covered = (
                        "" if np.isnan(errors).all() else f"{np.mean(abs(values - 1) < 1.96 * errors):.0%}"
                    )
                    row += [f"{values.mean() - 1:+.3f}", np.sqrt(np.mean((values - 1) ** 2)), covered]
                yield row

    header = [f"{name} {measure}" for name in ("slope", "mean") for measure in ("bias", "RMSE", "coverage")]
    print_table(
        f"{n_tables} tables of {n_rows:,} rows; both truths are 1", ["items", "method", *header], rows()
    )


def calibration(quick: bool) -> None:
    n_tables, chances = 2 if quick else 100, []
    for k in range(n_tables):
        items = simulated("yes/no", 500, np.random.default_rng([2, k]))[0]
        chances.append(fitted(items).compare_counts(items, counts=[2, 3], n_bootstrap=19)["blrt_p"])
    rejected = (pd.DataFrame(chances) <= 0.05).sum()
    title = f"{n_tables} tables of 500 rows with 2 classes, 19 replicates each"
    print_table(
        title, ["test", "tables with p <= 0.05"], [[f"{k} against {k - 1}", rejected[k]] for k in (2, 3)]
    )


def continuous_calibration(quick: bool) -> None:
    """Unequal groups are the hard case: no curve of low degree fits them exactly."""
    n_tables = 2 if quick else 40
    designs = [
        (300, 4, 3, 0.5, 0),
        (300, 6, 5, 0.4, 0),
        (600, 6, 2, 0.3, 0),
        (1_500, 4, 2, 0.3, 0),
        (300, 4, 2, 0.3, 0.9),
    ]

    def chance(k: int, n_rows: int, width: int, shift: float, share: float, third: float) -> float:
        rng = np.random.default_rng([4, k, n_rows, width])
        z, sides = rng.random((n_rows, 1)), np.arange(width) % 2 * 2 - 1
        values = shift * (z < share) + third * (z > 0.75) * sides + rng.normal(size=(n_rows, width))
        items = pd.DataFrame(values).add_prefix("m")
        return fitted(items).compare_counts(items, counts=[3], n_bootstrap=19).loc[3, "blrt_p"]

    rows = ([*design, sum(chance(k, *design) <= 0.05 for k in range(n_tables))] for design in designs)
    header = ["rows", "columns", "shift", "share", "third group's shift", "tables with p <= 0.05"]
    print_table(f"3 against 2 on {n_tables} tables of normal groups, 19 replicates each", header, rows)


def speed(quick: bool) -> None:
    ours, theirs = (4, 1) if quick else (100, 20)
    items = simulated("yes/no", 1_000, np.random.default_rng(3), width=10)[0]
    model = fitted(items)
    model.compare_counts(items, counts=[1])  # loads the compiled loops

    def cpu_time(work: Callable[..., object], *arguments: object, **keywords: object) -> float:
        start = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            work(*arguments, **keywords)
        return time.process_time() - start

    def rows() -> Iterator[list[object]]:
        for count in (2, 3):
            here = cpu_time(model.compare_counts, items, counts=[count], n_bootstrap=ours)
            pair = [
                StepMix(k, measurement="binary", random_state=0, progress_bar=0) for k in (count - 1, count)
            ]
            once = cpu_time(lambda models: [each.fit(items) for each in models], pair)
            there = once + (cpu_time(blrt, *pair, items, n_repetitions=theirs) - once) * ours / theirs
            yield [f"{count} against {count - 1}", duration(here), duration(there), f"{there / here:.1f}"]

    title = f"CPU time of {ours} replicates on 1,000 x 10; StepMix's, with one start, is scaled from {theirs}"
    print_table(title, ["test", "multipartition", "StepMix", "ratio"], rows())


PARTS = {
    "accuracy": accuracy,
    "calibration": calibration,
    "continuous": continuous_calibration,
    "speed": speed,
}

if __name__ == "__main__":
    arguments = parser_of_parts(__doc__, PARTS).parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    for part in arguments.parts:
        PARTS[part](arguments.quick)

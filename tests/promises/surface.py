"""The public surface of the installed package, as plain JSON values."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from typer.testing import CliRunner

import multipartition
from multipartition import KernelMixture, MultiPartitionClustering, datasets, plots
from multipartition.cli import app


def example_table(n_rows=300):
    """Simulated: two groupings, a trend, a repeated column, an ID and missing cells."""
    rng, table = np.random.default_rng(0), datasets.make_customers(n_rows, 0).table
    trend = (rng.normal(size=(n_rows, 1)) + 0.6 * rng.normal(size=(n_rows, 5))).round(3)
    return table.join(pd.DataFrame(trend).add_prefix("trend_")).assign(area_left=1000 - table["home_area_m2"])


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def signatures():
    found = {
        name: getattr(multipartition, name)
        for name in multipartition.__all__
        if name not in ("Block", "Trend")
    }
    found |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    for name in ("make_customers", "make_paper", "paper_shift", "Dataset"):
        found[f"datasets.{name}"] = getattr(datasets, name)
    for owner in (MultiPartitionClustering, KernelMixture):
        for name, member in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_") and member.__code__.co_filename.startswith(
                multipartition.__path__[0]
            ):
                found[f"{owner.__name__}.{name}"] = member
    return {name: signature(function) for name, function in found.items()}


def flags():
    root = typer.main.get_command(app)
    return {
        name: {p.opts[0]: [p.opts, p.required, p.multiple, repr(p.default)] for p in command.params}
        for name, command in {"": root, **root.commands}.items()
    }


def results():
    """The attributes of fitted objects, and the ordered names in each frame, file and summary."""
    table = example_table()
    model = MultiPartitionClustering(random_state=0).fit(table)
    checks, stability = model.diagnostics(), model.stability(table, n_resamples=2)
    objects = {
        "model": model,
        "block": model.blocks_[0],
        "diagnostics": checks,
        "stability": stability,
        "dataset": datasets.make_paper(30),
        "kernel_mixture": KernelMixture(random_state=0, tol=1e-3).fit(table.filter(like="trend")),
    }
    frames = {
        "models_tried_": model.models_tried_,
        "column_types_": model.column_types_,
        "importances": model.importances(),
        "profiles": model.profiles(),
        "crosstab": model.crosstab(table, "browser"),
        "sample": model.sample(2),
        "impute": model.impute(table),
        "stability.counts": stability.counts.to_frame(),
    }
    for owner in ("diagnostics", "stability"):
        for field in dataclasses.fields(objects[owner]):
            if (
                isinstance(value := getattr(objects[owner], field.name), pd.DataFrame)
                and field.name[0] != "_"
            ):
                frames[f"{owner}.{field.name}"] = value
    orders = {name: list(frame.columns) for name, frame in frames.items()}
    orders |= {f"{name} index": list(frame.index.names) for name, frame in frames.items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table.to_csv(folder / "in.csv", index=False)
        CliRunner().invoke(app, ["fit", f"{name}/in.csv", "-o", f"{name}/out"])
        orders["labels.csv"] = list(pd.read_csv(folder / "out/labels.csv"))
        summary = json.loads((folder / "out/summary.json").read_text())
        names = {"output files": sorted(path.name for path in (folder / "out").iterdir())}
    orders["summary"], orders["summary block"] = list(summary), list(summary["blocks"][0])
    orders["summary cluster"] = list(summary["blocks"][0]["clusters"][0])
    names["summary settings"] = sorted(summary["settings"])
    for name, value in objects.items():
        names[name] = [key for key in dir(value) if not key.startswith("_") and "_request" not in key]
    return {"names": names, "orders": orders}


def surface():
    return {"signatures": signatures(), "flags": flags(), **results()}

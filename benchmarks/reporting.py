"""Where results are kept, and how they are printed."""

import argparse
import platform
from collections.abc import Collection, Iterable, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import joblib
import pandas as pd

RESULTS = Path(__file__).resolve().parent / "results"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, each row as soon as it is known."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def print_machine() -> None:
    cpu, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            cpu = line.partition(": ")[2]
    packages = ("multipartition", "numba", "numpy", "scikit-learn", "stepmix", "pylace")
    versions = ", ".join(f"{name} {_version(name)}" for name in packages)
    print(f"{cpu}, {joblib.cpu_count()} cores; Python {platform.python_version()}, {versions}.")


def with_error(scores: pd.Series, sign: str = "") -> str:
    return f"{scores.mean():{sign}.3f} ± {scores.sem():.3f}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def megabytes(n_bytes: float) -> str:
    return f"{n_bytes / 1e6:,.0f} MB"


def write_whole(path: Path, text: str) -> None:
    """An interrupted run leaves the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(text)
    partial.replace(path)


def parser_of_parts(description: str | None, parts: Collection[str]) -> argparse.ArgumentParser:
    def part(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(parts)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", type=part, default=list(parts), help=f"of: {', '.join(parts)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    return parser


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"

"""The paper's four box plots, with the default settings beside the published method."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

DEFAULT = "default"
_GREYS, _BLUES = ("#f2f2f2", "#cccccc", "#999999", "#666666"), ("#bcd9f2", "#62a5de", "#1f6cb0")
_SCORES = {"block_ari": ("blocks", "ARI of the blocks"), "row_ari": ("rows", "Mean ARI of the rows")}


def rule_name(root: int) -> str:
    return f"n^(1/{root})"


def draw_figures(results: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    by_bins = results[results.error == 0.05].assign(
        panel=lambda r: r.width.map("{} columns a block".format),
        series=lambda r: r.rule.where(r.rule == DEFAULT, "published, " + r.rule + " bins"),
    )
    by_error = results[results.rule.isin([rule_name(6), DEFAULT])].assign(
        panel=lambda r: r.error.map("{:.0%} Bayes error".format),
        series=lambda r: r.rule.where(r.rule == DEFAULT, "published") + r.width.map(", {} columns".format),
    )
    rules = dict(zip(by_bins.series.unique(), (*_GREYS, _BLUES[1]), strict=True))
    widths = dict(zip(by_error.series.unique(), _GREYS[:3] + _BLUES, strict=True))
    for score, (name, label) in _SCORES.items():
        _save(_box_plots(by_bins, score, rules, f"{label} at 5% Bayes error"), folder / f"{name}_by_bins.png")
        title = f"{label}; the published method has {rule_name(6)} bins"
        _save(_box_plots(by_error, score, widths, title), folder / f"{name}_by_error.png")


def _box_plots(results: pd.DataFrame, score: str, colours: dict[str, str], title: str) -> Figure:
    laws, panels, sizes = results.law.unique(), results.panel.unique(), results.n.unique()
    figure = Figure(figsize=(10, 1.2 + 2 * len(panels)), layout="constrained")
    grid = figure.subplots(len(panels), len(laws), sharex=True, sharey=True, squeeze=False)
    groups, step = results.groupby(["panel", "law", "series", "n"])[score], 0.8 / len(colours)
    for (row, column), axes in np.ndenumerate(grid):
        for place, (series, colour) in enumerate(colours.items()):
            ink = "#0d4a80" if colour in _BLUES else "#333333"  # shows even when a box has no height
            axes.boxplot(
                [groups.get_group((panels[row], laws[column], series, n)) for n in sizes],
                positions=np.arange(len(sizes)) - 0.4 + (place + 0.5) * step,
                widths=0.8 * step,
                patch_artist=True,
                manage_ticks=False,
                showcaps=False,
                boxprops={"facecolor": colour, "edgecolor": ink, "linewidth": 0.6},
                medianprops={"color": ink, "linewidth": 1.4},
                whiskerprops={"color": ink, "linewidth": 0.6},
                flierprops={"marker": ".", "markersize": 2, "markeredgecolor": ink},
            )
        axes.set_xticks(range(len(sizes)), sizes)
        axes.set(ylim=(-0.08, 1.05), xlabel="rows", ylabel=panels[row])
        axes.set_title("" if row else laws[column].capitalize(), fontsize=10)
        axes.grid(axis="y", color="#e6e6e6")
        axes.label_outer()
    figure.suptitle(f"{title} ({results.replicate.nunique()} simulated replicates)")
    keys = [Patch(facecolor=colour, edgecolor="#333333", label=name) for name, colour in colours.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8)
    return figure


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)

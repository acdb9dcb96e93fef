import io
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from multipartition import plots


@pytest.mark.parametrize(
    ("plot", "arguments", "text"),
    [
        (plots.dependence, (), r"$\bad$"),
        (plots.profiles, (1,), r"$\bad$"),
        (plots.densities, (r"$\bad$",), r"<img src=x> $\bad$"),
        (plots.densities, ("income",), "income"),
        (plots.row_map, (), "2"),
        (plots.partitions, (), "all rows"),
        (plots.scores, (), "best"),
    ],
)
def test_each_plot_draws_on_the_given_axes(model, plot, arguments, text):
    figure = Figure()
    ax = figure.subplots()
    assert plot(model, *arguments, ax=ax) is ax
    figure.savefig(io.BytesIO())  # a name read as a formula would raise here
    assert text in [ax.get_title("left"), *(t.get_text() for t in [*ax.texts, *ax.get_yticklabels()])]


def test_a_density_peaks_at_the_true_centre(model):
    ax = plots.densities(model, "income", ax=Figure().subplots())
    outlines = [collection.get_paths()[0].vertices for collection in ax.collections]
    np.testing.assert_allclose([points[points[:, 1].argmin(), 0] for points in outlines], [50, 80], atol=3)


def test_mistakes_are_explained(model, noise_model):
    with pytest.raises(ValueError, match="no block 2"):
        plots.profiles(model, 2)
    with pytest.raises(ValueError, match="in no block"):
        plots.densities(model, "left")
    with pytest.raises(ValueError, match="No clusters"):
        plots.row_map(noise_model)


def test_the_documented_examples_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "explaining.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), {})
    pyplot.close("all")
    assert (tmp_path / "report.html").exists() and (tmp_path / "clusters.png").exists()

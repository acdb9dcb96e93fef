"""Matplotlib plots of a fitted model. Each draws on `ax`, or on a new figure, and returns the axes."""

from ._float_errors import usual_float_errors
from .report.plotting import column_plots, count_plot, model_plots, row_plots

densities = usual_float_errors(column_plots.densities)
dependence = usual_float_errors(model_plots.dependence)
partitions = usual_float_errors(row_plots.partitions)
profiles = usual_float_errors(column_plots.profiles)
row_map = usual_float_errors(row_plots.row_map)
scores = usual_float_errors(model_plots.scores)
counts = usual_float_errors(count_plot.counts)

__all__ = ["counts", "densities", "dependence", "partitions", "profiles", "row_map", "scores"]

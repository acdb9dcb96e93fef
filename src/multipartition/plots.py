"""Matplotlib plots of a fitted model. Each draws on `ax`, or on a new figure, and returns the axes."""

from .report.plotting.column_plots import densities, profiles
from .report.plotting.model_plots import dependence, scores
from .report.plotting.row_plots import partitions, row_map

__all__ = ["densities", "dependence", "partitions", "profiles", "row_map", "scores"]

"""Matplotlib plots of a fitted model. Each draws on `ax`, or on a new figure, and returns the axes."""

from .explain.plotting.clusters import densities, profiles
from .explain.plotting.partitions import partitions, row_map
from .explain.plotting.structure import dependence, scores

__all__ = ["densities", "dependence", "partitions", "profiles", "row_map", "scores"]

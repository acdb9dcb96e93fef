"""Profiles, diagnostics, plots and the report."""

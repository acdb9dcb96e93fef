"""Columns that are functions of others. They depend on them perfectly, and would pass for clusters."""

"""Frames to typed columns, and columns to codes."""

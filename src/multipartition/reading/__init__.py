"""A file to a frame of typed columns."""

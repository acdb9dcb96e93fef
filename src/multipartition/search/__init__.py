"""The search: which columns form each theme, and how many clusters it has. Start at `pipeline.py`."""

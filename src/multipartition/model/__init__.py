"""The frozen result of a fit, and what it answers."""

"""Words, plots and the page."""

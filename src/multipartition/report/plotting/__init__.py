"""The Matplotlib plots. `multipartition.plots` is their public home."""

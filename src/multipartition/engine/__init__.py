"""The hot loops, and running them over threads or Dask partitions."""

"""The tasks that Dask runs: read, call the stages, write."""

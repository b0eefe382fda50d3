"""The life of a job: the runner that drives Dask, and the store and queue behind the REST API."""

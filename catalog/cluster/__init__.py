"""Numeric work on a Dask cluster. Nothing here is imported unless one is asked for."""

"""Many files or planes at once, on this machine or a Dask cluster. See docs/batches.md."""

"""Prefect: the graph of a run, the schedule, the server, and Dask."""

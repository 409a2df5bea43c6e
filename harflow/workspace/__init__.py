"""What every stage runs on: the workspace, the cache, and Parquet."""

"""A workspace: its params.yaml, the stages' outputs, the cache, workers, Parquet and DVC."""

"""One module a stage, and all the code that knows of DVC, MLflow or the cache."""

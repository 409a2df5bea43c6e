"""A trained model at work on new captures, without Prefect, DVC or MLflow."""

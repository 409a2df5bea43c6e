"""Cross-validation splits, metrics of held-out predictions, data checks and model promotion."""

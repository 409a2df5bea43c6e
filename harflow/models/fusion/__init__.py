"""Decision fusion: a classifier for each sensor, and rules that combine their probabilities."""

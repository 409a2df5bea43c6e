"""Classifiers that take one row of features at a time."""

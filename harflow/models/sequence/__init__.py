"""Classifiers that take a recording's frames in order."""

"""Radar captures: a module for each format."""

"""The fall detector: a classifier of candidates for each stream, and their joint answer."""

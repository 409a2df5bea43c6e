"""Sums that do not give away the length of a file."""

from harflow.core.streams import Array, Segment

REFERENCE_S = 3.0


def total(terms: Array, segment: Segment) -> float:
    """Sum the terms; scale the sum to `REFERENCE_S` if the file or a window cut the activity."""
    if segment.bounded:
        return float(terms.sum())
    return float(terms.mean() * REFERENCE_S * segment.rate_hz)

"""Sums that do not give away the length of a file."""

from harflow.core.streams import REFERENCE_S, Array, Segment


def total(terms: Array, segment: Segment) -> float:
    """Sum the terms; scale the sum to `REFERENCE_S` unless the segment is bounded."""
    if segment.bounded:
        return float(terms.sum())
    return float(terms.mean() * REFERENCE_S * segment.rate_hz)

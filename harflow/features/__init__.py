"""Segments to named numbers. Importing the features registers them.

They follow the appendix of Muaaz et al. (2020), in which n counts samples from 1 to N.
"""

from harflow.features import amplitude, change, periodicity

__all__ = ["amplitude", "change", "periodicity"]

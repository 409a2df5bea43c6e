"""Features of a signal's amplitude."""

import numpy as np

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Segment
from harflow.features.totals import total


def _relative_position(segment: Segment) -> FloatArray:
    """Each sample's position in the segment, n / N."""
    return np.arange(1, len(segment.values) + 1) / len(segment.values)


def enhancing_exponent(segment: Segment) -> FloatArray:
    position = _relative_position(segment)
    return np.where((position >= 0.2) & (position <= 0.8), 0.75, 0.5)


@register("extract")
def mean(segment: Segment) -> float:
    """The mean."""
    return float(segment.values.mean())


@register("extract")
def variance(segment: Segment) -> float:
    """The sample variance."""
    return float(segment.values.var(ddof=1))


@register("extract")
def std(segment: Segment) -> float:
    """The sample standard deviation."""
    return float(segment.values.std(ddof=1))


@register("extract")
def skewness(segment: Segment) -> float:
    """The skewness, which is zero for a symmetric distribution."""
    return _standard_moment(segment, 3)


@register("extract")
def kurtosis(segment: Segment) -> float:
    """Pearson's kurtosis, which is three for a normal distribution."""
    return _standard_moment(segment, 4)


def _standard_moment(segment: Segment, order: int) -> float:
    """The standardised moment; zero for a signal that is constant but for rounding."""
    deviation = segment.values.std()
    if deviation <= 1e-12 * max_abs(segment):
        return 0.0
    return float(np.mean(((segment.values - segment.values.mean()) / deviation) ** order))


@register("extract")
def mav(segment: Segment) -> float:
    """The mean absolute value."""
    return float(np.abs(segment.values).mean())


@register("extract")
def enhanced_mav(segment: Segment) -> float:
    """The mean of the absolute values, each raised to a power that depends on its position.

    The power is 0.75 in the middle 60 % of the segment, and 0.5 elsewhere.
    """
    return float(np.mean(np.abs(segment.values) ** enhancing_exponent(segment)))


@register("extract")
def weighted_mav_1(segment: Segment) -> float:
    """The mean absolute value, with half the weight on the first and last quarters."""
    position = _relative_position(segment)
    weights = np.where((position >= 0.25) & (position <= 0.75), 1, 0.5)
    return float(np.mean(weights * np.abs(segment.values)))


@register("extract")
def weighted_mav_2(segment: Segment) -> float:
    """The mean absolute value, with the first quarter faded in and the last faded out."""
    # The paper misprints the last weight's sign.
    position = _relative_position(segment)
    weights = np.minimum(1, 4 * np.minimum(position, 1 - position))
    return float(np.mean(weights * np.abs(segment.values)))


@register("extract")
def rms(segment: Segment) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(segment.values**2)))


@register("extract")
def squared_integral(segment: Segment) -> float:
    """The sum of the squared values."""
    return total(segment.values**2, segment)


@register("extract")
def max_abs(segment: Segment) -> float:
    """The largest absolute value."""
    return float(np.abs(segment.values).max())

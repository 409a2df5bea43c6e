"""How large a signal is."""

import numpy as np

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Segment
from harflow.features.totals import total


def _progress(segment: Segment) -> FloatArray:
    """n / N."""
    return np.arange(1, len(segment.values) + 1) / len(segment.values)


def enhancing_exponent(segment: Segment) -> FloatArray:
    progress = _progress(segment)
    return np.where((progress >= 0.2) & (progress <= 0.8), 0.75, 0.5)


@register("extract")
def mean(segment: Segment) -> float:
    return float(segment.values.mean())


@register("extract")
def variance(segment: Segment) -> float:
    return float(segment.values.var(ddof=1))


@register("extract")
def std(segment: Segment) -> float:
    return float(segment.values.std(ddof=1))


@register("extract")
def skewness(segment: Segment) -> float:
    return _standard_moment(segment, 3)


@register("extract")
def kurtosis(segment: Segment) -> float:
    """Three for a normal distribution."""
    return _standard_moment(segment, 4)


def _standard_moment(segment: Segment, order: int) -> float:
    """Zero for a signal that is constant but for rounding."""
    spread = segment.values.std()
    if spread <= 1e-12 * max_abs(segment):
        return 0.0
    return float(np.mean(((segment.values - segment.values.mean()) / spread) ** order))


@register("extract")
def mav(segment: Segment) -> float:
    """The mean absolute value."""
    return float(np.abs(segment.values).mean())


@register("extract")
def enhanced_mav(segment: Segment) -> float:
    return float(np.mean(np.abs(segment.values) ** enhancing_exponent(segment)))


@register("extract")
def weighted_mav_1(segment: Segment) -> float:
    """The outer quarters count half."""
    progress = _progress(segment)
    weights = np.where((progress >= 0.25) & (progress <= 0.75), 1, 0.5)
    return float(np.mean(weights * np.abs(segment.values)))


@register("extract")
def weighted_mav_2(segment: Segment) -> float:
    """The outer quarters fade in and out. The paper misprints the last weight's sign."""
    progress = _progress(segment)
    weights = np.minimum(1, 4 * np.minimum(progress, 1 - progress))
    return float(np.mean(weights * np.abs(segment.values)))


@register("extract")
def rms(segment: Segment) -> float:
    return float(np.sqrt(np.mean(segment.values**2)))


@register("extract")
def squared_integral(segment: Segment) -> float:
    return total(segment.values**2, segment)


@register("extract")
def max_abs(segment: Segment) -> float:
    return float(np.abs(segment.values).max())

"""The spread of a signal's values, and the correlation of its axes (Li 2021, table 4.2)."""

from itertools import combinations

import numpy as np
from pydantic import PositiveFloat
from scipy.signal import correlate

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Segment, Stream


@register("extract")
def median_deviation(segment: Segment) -> float:
    """The median absolute deviation from the median."""
    return float(np.median(np.abs(segment.values - np.median(segment.values))))


@register("extract")
def quantiles(segment: Segment) -> dict[str, float]:
    """The minimum, the lower and upper quartiles, the interquartile range and the range."""
    minimum, p25, p75, maximum = np.quantile(segment.values, [0, 0.25, 0.75, 1])
    return {"min": minimum, "p25": p25, "p75": p75, "iqr": p75 - p25, "range": maximum - minimum}


@register("extract")
def norm(stream: Stream) -> float:
    """The mean Euclidean norm of all channels together."""
    return float(np.linalg.norm(stream.curves(), axis=1).mean())


@register("extract")
def extent(stream: Stream) -> dict[str, float]:
    """The mean, extremes and range of all channels together (Li 2021, table 7.1)."""
    values = stream.curves()
    return {
        "mean": values.mean(),
        "max": values.max(),
        "min": values.min(),
        "range": np.ptp(values),
    }


@register("extract")
def level_change(segment: Segment, window_s: PositiveFloat = 1.0) -> float:
    """The mean at the end of the segment minus the mean at its start (Li 2021, table 7.1).

    Settings:
        window_s: The length of the stretch that is averaged at each end.
    """
    n_samples = max(1, round(window_s * segment.rate_hz))
    return float(segment.values[-n_samples:].mean() - segment.values[:n_samples].mean())


@register("extract")
def autocorrelation(segment: Segment, max_lag_s: PositiveFloat = 2.0) -> dict[str, float]:
    """The mean and standard deviation of the autocorrelation, over its lags.

    Settings:
        max_lag_s: The longest lag.
    """
    return _correlation(segment.values, segment.values, round(max_lag_s * segment.rate_hz))


@register("extract")
def cross_correlation(stream: Stream, max_lag_s: PositiveFloat = 2.0) -> dict[str, float]:
    """The mean and standard deviation of the cross-correlation of each pair of channels.

    Settings:
        max_lag_s: The longest lag.
    """
    max_lag = round(max_lag_s * stream.rate_hz)
    channels = zip(stream.channels, stream.curves().T, strict=True)
    return {
        f"{first_name}_{second_name}.{moment}": value
        for (first_name, first), (second_name, second) in combinations(channels, 2)
        for moment, value in _correlation(first, second, max_lag).items()
    }


def _correlation(first: FloatArray, second: FloatArray, max_lag: int) -> dict[str, float]:
    """The mean and standard deviation, over lags, of the mean product at each lag.

    The lags are bounded, so that the result does not reveal the length of a file.
    """
    products = correlate(first, second, method="fft")
    lags = np.abs(np.arange(len(products)) - (len(first) - 1))
    in_range = lags <= min(max_lag, len(first) // 2)
    means = products[in_range] / (len(first) - lags[in_range])
    return {"mean": means.mean(), "std": means.std()}

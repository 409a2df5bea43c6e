"""How a signal's values are spread, and how its axes go together (Li 2021, table 4.2)."""

from itertools import combinations

import numpy as np
from pydantic import PositiveFloat
from scipy.signal import correlate

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Segment, Stream


@register("extract")
def median_deviation(segment: Segment) -> float:
    return float(np.median(np.abs(segment.values - np.median(segment.values))))


@register("extract")
def quantiles(segment: Segment) -> dict[str, float]:
    least, lower, upper, most = np.quantile(segment.values, [0, 0.25, 0.75, 1])
    return {"min": least, "p25": lower, "p75": upper, "iqr": upper - lower, "range": most - least}


@register("extract")
def norm(stream: Stream) -> float:
    """The mean length of the vector."""
    return float(np.linalg.norm(stream.curves(), axis=1).mean())


@register("extract")
def extent(stream: Stream) -> dict[str, float]:
    """Of all channels together (table 7.1)."""
    values = stream.curves()
    return {
        "mean": values.mean(),
        "max": values.max(),
        "min": values.min(),
        "range": np.ptp(values),
    }


@register("extract")
def level_change(segment: Segment, window_s: PositiveFloat = 1.0) -> float:
    """The mean of the last `window_s` less that of the first (table 7.1)."""
    count = max(1, round(window_s * segment.rate_hz))
    return float(segment.values[-count:].mean() - segment.values[:count].mean())


@register("extract")
def autocorrelation(segment: Segment, max_lag_s: PositiveFloat = 2.0) -> dict[str, float]:
    return _correlation(segment.values, segment.values, round(max_lag_s * segment.rate_hz))


@register("extract")
def cross_correlation(stream: Stream, max_lag_s: PositiveFloat = 2.0) -> dict[str, float]:
    """For each pair of channels."""
    lags = round(max_lag_s * stream.rate_hz)
    channels = zip(stream.channels, stream.curves().T, strict=True)
    return {
        f"{name}_{other}.{moment}": value
        for (name, first), (other, second) in combinations(channels, 2)
        for moment, value in _correlation(first, second, lags).items()
    }


def _correlation(first: FloatArray, second: FloatArray, lags: int) -> dict[str, float]:
    """Of the mean product at each lag. The lags are bounded, or a file's length would show."""
    products = correlate(first, second, method="fft")
    shifts = np.abs(np.arange(len(products)) - (len(first) - 1))
    near = shifts <= min(lags, len(first) // 2)
    means = products[near] / (len(first) - shifts[near])
    return {"mean": means.mean(), "std": means.std()}

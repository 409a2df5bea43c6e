"""Finding the activity in a clip."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.ndimage import uniform_filter1d

from harflow.core.steps import Version, register
from harflow.core.streams import FloatArray, Stream
from harflow.signals.spans import Activity


@register("segment")
def variance_threshold(
    stream: Stream,
    window_s: PositiveFloat = 0.1,
    min_duration_s: NonNegativeFloat = 1.5,
    max_pause_s: NonNegativeFloat = 0.5,
    above_quiet: PositiveFloat = 30,
    quiet_share: Annotated[float, Field(gt=0, lt=1)] = 0.1,
    version: Version = 2,
) -> tuple[float, float] | None:
    """Find the activity in a clip as its strongest stretch of high variance.

    The method is that of Muaaz et al. (2020, section V.C), who give no threshold.

    Settings:
        window_s: The window of the moving variance.
        min_duration_s: Ignore stretches that are shorter than this.
        max_pause_s: A stretch continues through pauses up to this long.
        above_quiet: The threshold is this many times the clip's quiet variance.
        quiet_share: The quantile of the moving variance that counts as the quiet variance.
        version: In version 2, sums over a stretch are scaled to 3 s if it is longer than that. In
            version 1, they are scaled if the stretch reaches an end of the file.
    """
    variance = moving_variance(stream, window_s)
    # A quantised or simulated signal can be perfectly still, which gives no level to go by.
    quiet_variance = max(np.quantile(variance, quiet_share), 1e-6 * variance.max())
    active = np.flatnonzero(variance > above_quiet * quiet_variance)
    if not len(active):
        return None
    period_s = 1 / stream.rate_hz
    is_pause = np.diff(stream.time_s[active]) > max_pause_s + 1.5 * period_s
    stretches = [
        stretch
        for stretch in np.split(active, np.flatnonzero(is_pause) + 1)
        if np.ptp(stream.time_s[stretch]) + period_s >= min_duration_s
    ]
    if not stretches:
        return None
    strongest = max(stretches, key=lambda stretch: variance[stretch].sum())
    ends_s = float(stream.time_s[strongest[0]]), float(stream.time_s[strongest[-1]] + period_s)
    return Activity(*ends_s) if version > 1 else ends_s


def moving_variance(stream: Stream, window_s: float) -> FloatArray:
    """The sum over the channels. No window reaches across a gap."""
    size = max(3, round(window_s * stream.rate_hz))
    return np.concatenate([_run_variance(stream.curves()[run], size) for run in stream.runs()])


def _run_variance(values: FloatArray, window_size: int) -> FloatArray:
    centred = values - values.mean(axis=0)
    mean = uniform_filter1d(centred, window_size, axis=0)
    mean_square = uniform_filter1d(centred**2, window_size, axis=0)
    return np.asarray(np.maximum(mean_square - mean**2, 0).sum(axis=1))

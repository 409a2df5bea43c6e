"""Features of a signal's change from sample to sample."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from harflow.core.steps import register
from harflow.core.streams import Segment
from harflow.features.amplitude import enhancing_exponent
from harflow.features.totals import total


@register("extract")
def waveform_length(segment: Segment) -> float:
    """The sum of the absolute differences between consecutive samples."""
    return total(np.abs(np.diff(segment.values)), segment)


@register("extract")
def enhanced_waveform_length(segment: Segment) -> float:
    """The waveform length, with each difference raised to a power as in `enhanced_mav`."""
    return total(np.abs(np.diff(segment.values)) ** enhancing_exponent(segment)[:-1], segment)


@register("extract")
def max_fractal_length(segment: Segment) -> float:
    """The log10 of the root of the summed squared differences; missing for a flat signal."""
    sum_of_squares = total(np.diff(segment.values) ** 2, segment)
    return float(np.log10(np.sqrt(sum_of_squares))) if sum_of_squares > 0 else np.nan


@register("extract")
def mean_amplitude_change(segment: Segment) -> float:
    """The mean absolute difference between consecutive samples."""
    return float(np.abs(np.diff(segment.values)).sum() / len(segment.values))


@register("extract")
def dasdv(segment: Segment) -> float:
    """The difference absolute standard deviation value: the RMS of the differences."""
    return float(np.sqrt(np.mean(np.diff(segment.values) ** 2)))


@register("extract")
def willison_amplitude(segment: Segment, threshold: NonNegativeFloat) -> float:
    """The number of large differences between consecutive samples.

    Settings:
        threshold: The size that a difference must exceed, in the stream's unit.
    """
    return total(np.abs(np.diff(segment.values)) > threshold, segment)


@register("extract")
def zero_crossings(segment: Segment, threshold: NonNegativeFloat = 0) -> float:
    """The number of times that the signal changes sign.

    Settings:
        threshold: The smallest jump across zero that counts, in the stream's unit.
    """
    before, after = segment.values[:-1], segment.values[1:]
    return total((before * after < 0) & (np.abs(after - before) >= threshold), segment)


@register("extract")
def slope_sign_changes(segment: Segment, threshold: NonNegativeFloat = 0) -> float:
    """The number of turning points.

    Settings:
        threshold: A turning point counts if it differs from one of its neighbours by at least this
            much, in the stream's unit.
    """
    steps = np.diff(segment.values)
    step_in, step_out = steps[:-1], steps[1:]
    large_enough = np.maximum(abs(step_in), abs(step_out)) >= threshold
    return total((step_in * step_out < 0) & large_enough, segment)


@register("extract")
def slope(segment: Segment, window_s: PositiveFloat = 0.2) -> float:
    """The slope, per second, of a line fitted just before the largest absolute value.

    Settings:
        window_s: The length of the stretch that the line is fitted to.
    """
    peak = int(np.abs(segment.values).argmax())
    run_up = segment.values[max(0, peak - round(window_s * segment.rate_hz)) : peak + 1]
    if len(run_up) < 2:
        return np.nan
    return float(np.polyfit(np.arange(len(run_up)) / segment.rate_hz, run_up, deg=1)[0])

"""A spectrogram as a square picture for an image network (Li 2021, section 4.2.6)."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.constants import speed_of_light
from scipy.ndimage import map_coordinates, uniform_filter

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.features.images import level_image, relative_power, weighted_mean


@register("frame")
def picture(
    stream: Stream,
    edges_s: FloatArray,
    pixels: Annotated[int, Field(ge=32)] = 128,
    span_s: PositiveFloat = 5,
    fastest_m_s: PositiveFloat = 4,
    carrier_hz: PositiveFloat = 5.8e9,
) -> dict[str, Array]:
    """A spectrogram as a square picture of time against speed, for an image network.

    The scales are fixed, so neither a file's length nor a radar's carrier stretches the picture. It
    is centred on its frame, or on the power of a whole clip, and has levels from 0 to 255.

    Settings:
        pixels: The width and height of the picture.
        span_s: The time that the picture covers.
        fastest_m_s: The highest speed that the picture shows, in either direction.
        carrier_hz: The radar's carrier frequency, used only if the capture file states none.
    """
    hz_per_m_s = 2 * (stream.carrier_hz or carrier_hz) / speed_of_light
    axis = np.linspace(-1, 1, pixels)
    doppler_hz = axis * fastest_m_s * hz_per_m_s
    centres_s = (edges_s[:-1] + edges_s[1:]) / 2
    if np.isinf(centres_s).any():
        centres_s = weighted_mean(stream.time_s, relative_power(stream).sum(axis=1)[None])
    pictures = np.ma.MaskedArray(np.zeros((len(centres_s), pixels**2), np.uint8), mask=True)
    for frame, centre_s in enumerate(centres_s):
        excerpt = stream.between(centre_s - span_s / 2, centre_s + span_s / 2)
        if len(excerpt.time_s) > 1:
            levels = _resampled(excerpt, centre_s + axis * span_s / 2, doppler_hz)
            pictures[frame] = np.rint(255 * levels).ravel()
    return {"levels": pictures}


def _resampled(stream: Stream, time_s: FloatArray, doppler_hz: FloatArray) -> FloatArray:
    """The levels on this grid, each the mean of what it covers. Beyond the stream they are 0."""
    positions, widths = [], []
    for wanted, present in (time_s, stream.time_s), (doppler_hz, np.array(stream.doppler_hz)):
        positions.append(np.interp(wanted, present, np.arange(len(present)), left=-1, right=-1))
        widths.append(int((wanted[1] - wanted[0]) / np.median(np.diff(present))) | 1)
    smoothed = uniform_filter(level_image(stream), widths, mode="nearest")
    return np.asarray(map_coordinates(smoothed, np.meshgrid(*positions, indexing="ij"), order=1))

"""The physical features of a micro-Doppler spectrogram (Li 2021, table 4.1, numbers 1 to 23)."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.stats import entropy

from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import warn
from harflow.features.images import level_image, moments, relative_power, weighted_mean


def centroid_hz(stream: Stream) -> FloatArray:
    return weighted_mean(np.array(stream.doppler_hz), relative_power(stream))


def bandwidth_hz(stream: Stream) -> FloatArray:
    offset_hz = np.array(stream.doppler_hz) - centroid_hz(stream)[:, None]
    return np.sqrt(weighted_mean(offset_hz**2, relative_power(stream)))


def envelopes_hz(stream: Stream, outside: float = 0.02) -> dict[str, FloatArray]:
    cumulative_power = np.cumsum(relative_power(stream), axis=1)
    total = cumulative_power[:, -1:]
    doppler_hz = np.array(stream.doppler_hz)
    return {
        name: doppler_hz[np.argmax(cumulative_power >= share * total, axis=1)] * (total[:, 0] > 0)
        for name, share in (("upper", 1 - outside), ("lower", outside))
    }


@register("extract")
def centroid(stream: Stream) -> dict[str, float]:
    """Four moments of the power-weighted mean Doppler shift, which follows the trunk."""
    return moments(centroid_hz(stream))


@register("extract")
def bandwidth(stream: Stream) -> dict[str, float]:
    """Four moments of the Doppler spread about the centroid, which follows the limbs."""
    return moments(bandwidth_hz(stream))


@register("extract")
def texture(stream: Stream) -> dict[str, float]:
    """Four moments of all the spectrogram's levels, and the entropy of their histogram in bits."""
    counts, _ = np.histogram(level_image(stream), bins=256, range=(0, 1))
    return moments(level_image(stream)) | {"entropy": float(entropy(counts, base=2))}


@register("extract")
def energy_curve(
    stream: Stream, low_hz: NonNegativeFloat = 70, high_hz: PositiveFloat = 100
) -> dict[str, float]:
    """The mean, standard deviation and range of the level in a band that only fast motion reaches.

    Settings:
        low_hz: The lower edge of the band, for positive and negative shifts alike.
        high_hz: The upper edge of the band.
    """
    frequency_hz = np.abs(stream.doppler_hz)
    band = (low_hz <= frequency_hz) & (frequency_hz <= high_hz)
    if (low_hz + high_hz) / 2 > frequency_hz.max() or not band.any():
        warn(
            f"the band from {low_hz:g} to {high_hz:g} Hz lies above the spectrogram's highest "
            "frequency, so energy_curve was left out"
        )
        return {}
    curve = level_image(stream)[:, band].mean(axis=1)
    return {"mean": curve.mean(), "std": curve.std(ddof=1), "range": np.ptp(curve)}


@register("extract")
def envelopes(
    stream: Stream, outside: Annotated[float, Field(gt=0, lt=0.5)] = 0.02
) -> dict[str, float]:
    """The mean and extremes of the spectrogram's upper and lower envelopes, and their distance.

    Settings:
        outside: The fraction of the power that lies above the upper envelope, and below the lower.
    """
    features = {
        f"{name}.{statistic}": getattr(curve_hz, statistic)()
        for name, curve_hz in envelopes_hz(stream, outside).items()
        for statistic in ("mean", "max", "min")
    }
    return features | {"apart": features["upper.mean"] - features["lower.mean"]}

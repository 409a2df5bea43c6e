"""Curves of a radar's spectrogram. They use speeds, so are the same at any carrier or gain."""

from dataclasses import replace
from functools import cache

import numpy as np
from pydantic import PositiveFloat
from scipy.constants import speed_of_light

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.curves import RATE_HZ, at_rate, smooth, with_curves

_STEP_M_S = 0.05
_SPEEDS_M_S = np.arange(-120, 121) * _STEP_M_S
_BAND_CENTRES = np.linspace(-3, 3, 21)


def _compress(speed_m_s: Array) -> Array:
    """An arcsinh scale: linear for a slow sway and logarithmic for a fall, so that both count."""
    return np.arcsinh(speed_m_s / 0.25)


@register("denoise")
def speed_curves(stream: Stream, carrier_hz: PositiveFloat = 5.8e9) -> Stream:
    """Turn a radar's spectrogram into the motion curves of the recipe `auto`.

    The curves are the mean and spread of speed, the distance travelled, the total power, and the
    power in bands of speed.

    Settings:
        carrier_hz: The radar's carrier frequency, used only if the capture file states none.
    """
    stream = at_rate(replace(stream, values=stream.power().astype(float)))
    carrier_hz = stream.carrier_hz or carrier_hz
    bin_speeds_m_s = np.array(stream.doppler_hz) * speed_of_light / 2 / carrier_hz
    power = _onto_speed_grid(stream.values / _noise_floor(stream.values), bin_speeds_m_s)
    excess = np.maximum(power - 1, 0)
    level = np.log10(np.maximum(power, 1))
    # A little extra weight at zero speed holds the curves at zero while nothing moves.
    curves = {"level": _moments(level, 0.6), "moments": _moments(excess, 12)}
    travel_m = np.cumsum(excess @ _SPEEDS_M_S / (excess.sum(axis=1) + 12)) / RATE_HZ
    curves |= {
        "travel": np.arcsinh((travel_m - smooth(travel_m, 2)) / 0.1),
        "power": np.log10(excess.sum(axis=1) + 12) / 2 - 1.5,
        "band": 0.6 * level @ _band_weights(),
    }
    return with_curves(stream, curves)


@cache
def _band_weights() -> Array:
    weights = np.maximum(0, 1 - np.abs(_compress(_SPEEDS_M_S)[:, None] - _BAND_CENTRES) / 0.3)
    return np.asarray(weights / weights.sum(axis=0))


def _noise_floor(power: Array) -> float:
    """A level above most of the noise, whatever its spread, and at most 37 dB under the body."""
    lower_quartile, median = np.quantile(power, [0.25, 0.5]) + 1e-30
    peak = np.quantile(power.max(axis=1), 0.95)
    return float(max(2 * median * min(median / lower_quartile, 3) ** 2, 2e-4 * peak))


def _onto_speed_grid(power: Array, bin_speeds_m_s: Array) -> Array:
    order = np.argsort(bin_speeds_m_s)
    bin_speeds_m_s, power = bin_speeds_m_s[order], power[:, order]
    bins_per_step = _STEP_M_S / (bin_speeds_m_s[1] - bin_speeds_m_s[0])
    if bins_per_step > 1.3:
        power = smooth(power.T, 0.35, bins_per_step).T
    positions = np.interp(_SPEEDS_M_S, bin_speeds_m_s, np.arange(len(order)))
    below = np.minimum(positions.astype(int), len(order) - 2)
    gridded = power[:, below] + (positions - below) * np.diff(power, axis=1)[:, below]
    is_measured = (bin_speeds_m_s[0] <= _SPEEDS_M_S) & (bin_speeds_m_s[-1] >= _SPEEDS_M_S)
    return np.where(is_measured, gridded, 0)


def _moments(weights: Array, zero_speed_weight: float) -> Array:
    total = weights.sum(axis=1) + zero_speed_weight
    mean_m_s = weights @ _SPEEDS_M_S / total
    std_m_s = np.sqrt(np.vecdot(weights, (_SPEEDS_M_S - mean_m_s[:, None]) ** 2) / total)
    return np.column_stack([_compress(mean_m_s), 1.5 * _compress(std_m_s)])

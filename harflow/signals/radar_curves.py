"""Curves of a radar's spectrogram, in speeds, and so the same at any carrier or gain."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat
from scipy.constants import speed_of_light

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.curves import RATE_HZ, at_rate, smooth, with_curves

_STEP_M_S = 0.05
_SPEEDS_M_S = np.arange(-120, 121) * _STEP_M_S
_BANDS = np.linspace(-3, 3, 21)


def _squashed(speed_m_s: Array) -> Array:
    """Linear for a slow sway and logarithmic for a fall, so that both count."""
    return np.arcsinh(speed_m_s / 0.25)


@register("denoise")
def speed_curves(stream: Stream, carrier_hz: PositiveFloat = 5.8e9) -> Stream:
    """Mean and spread of speed, the way travelled, and power in all and in bands.

    `carrier_hz` is for a spectrogram that does not state its own.
    """
    stream = at_rate(replace(stream, values=stream.power().astype(float)))
    own_m_s = np.array(stream.doppler_hz) * speed_of_light / 2 / (stream.carrier_hz or carrier_hz)
    power = _by_speed(stream.values / _noise_floor(stream.values), own_m_s)
    excess, level = np.maximum(power - 1, 0), np.log10(np.maximum(power, 1))
    # Each has a little weight at rest, which holds its curves at zero while nothing moves.
    curves = {"level": _moments(level, 0.6), "moments": _moments(excess, 12)}
    travel_m = np.cumsum(excess @ _SPEEDS_M_S / (excess.sum(axis=1) + 12)) / RATE_HZ
    bands = np.maximum(0, 1 - np.abs(_squashed(_SPEEDS_M_S)[:, None] - _BANDS) / 0.3)
    curves |= {
        "travel": np.arcsinh((travel_m - smooth(travel_m, 2)) / 0.1),
        "power": np.log10(excess.sum(axis=1) + 12) / 2 - 1.5,
        "band": 0.6 * level @ (bands / bands.sum(axis=0)),
    }
    return with_curves(stream, curves)


def _noise_floor(power: Array) -> float:
    """Above most of the noise, however widely it is spread, and at most 37 dB under the body."""
    low, middle = np.quantile(power, [0.25, 0.5]) + 1e-30
    peak = np.quantile(power.max(axis=1), 0.95)
    return float(max(2 * middle * min(middle / low, 3) ** 2, 2e-4 * peak))


def _by_speed(power: Array, own_m_s: Array) -> Array:
    order = np.argsort(own_m_s)
    own_m_s, power = own_m_s[order], power[:, order]
    if (finer := _STEP_M_S / (own_m_s[1] - own_m_s[0])) > 1.3:
        power = smooth(power.T, 0.35, finer).T
    return np.array([np.interp(_SPEEDS_M_S, own_m_s, row, 0, 0) for row in power])


def _moments(weights: Array, at_rest: float) -> Array:
    total = weights.sum(axis=1) + at_rest
    mean = weights @ _SPEEDS_M_S / total
    spread = np.sqrt(np.vecdot(weights, (_SPEEDS_M_S - mean[:, None]) ** 2) / total)
    return np.column_stack([_squashed(mean), 1.5 * _squashed(spread)])

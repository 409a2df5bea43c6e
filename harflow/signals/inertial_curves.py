"""Curves of a worn sensor. All but the raw axes are the same however it is mounted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import g
from scipy.ndimage import gaussian_filter1d

from harflow.core.errors import UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.curves import RATE_HZ, at_rate, length, smooth, with_curves

_PER_G, _PER_RAD_S = 1.5, 0.7


def _up(force: Array) -> Array:
    return _direction(smooth(force, 0.4))


def _direction(vectors: Array) -> Array:
    return np.asarray(vectors / (length(vectors)[:, None] + 1e-6))


@register("denoise")
def acceleration_curves(stream: Stream) -> Stream:
    """The axes; acceleration along gravity and across it; tilting; and vertical speed."""
    if len(stream.channels) != 3:
        raise UnusableStreamError("it does not have three axes")
    stream = at_rate(stream)
    force = stream.values / g
    up, size = _up(force), length(force)
    vertical = np.vecdot(force, up)
    usual = _direction(gaussian_filter1d(force, 4 * RATE_HZ, axis=0))
    speed_m_s = np.cumsum(size - smooth(size, 1.5)) * g / RATE_HZ
    curves = {
        "acc": _PER_G * force,
        "vertical": 3 * (vertical - 1),
        "horizontal": 3 * length(force - vertical[:, None] * up),
        "tilt_rate": 1.5 * length(np.gradient(up, axis=0)) * RATE_HZ,
        "lean": 2 * length(up - usual),
        "vertical_speed": 3 * (speed_m_s - smooth(speed_m_s, 1)),
    }
    return with_curves(stream, curves)


@register("combine")
def rotation_curves(streams: Sequence[Stream]) -> list[Stream]:
    """`<sensor>.rotation`: a gyroscope's axes, and its turning about gravity and across it.

    Without the sensor's acceleration_curves, all of its turning counts as across.
    """
    named, found = {stream.name: stream for stream in streams}, []
    for gyro in (each for each in streams if each.kind == "gyro" and len(each.channels) == 3):
        sensor, up = gyro.name.rpartition(".")[0], np.zeros(gyro.values.shape)
        if (acc := named.get(f"{sensor}.acc")) and "lean" in acc.channels:
            axes = _up(acc.values[:, :3]).T
            up = np.column_stack([np.interp(gyro.time_s, acc.time_s, axis) for axis in axes])
        turning = _PER_RAD_S * gyro.values
        yaw = np.vecdot(turning, up)
        curves = {"gyro": turning, "yaw": yaw, "tumble": length(turning - yaw[:, None] * up)}
        found.append(with_curves(replace(gyro, name=f"{sensor}.rotation"), curves))
    return found

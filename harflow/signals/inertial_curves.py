"""Curves of a worn sensor. All but the raw axes are the same however it is mounted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.constants import g
from scipy.ndimage import gaussian_filter1d

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.curves import RATE_HZ, at_rate, delayed, smooth, vector_norm, with_curves
from harflow.signals.rest import motion

_SCALE_PER_G = 1.5
_SCALE_PER_RAD_S = 0.7
_POSTURE_S = 4


def _up_direction(acc_g: Array) -> Array:
    return _unit_vectors(smooth(acc_g, 0.4))


def _unit_vectors(vectors: Array) -> Array:
    return np.asarray(vectors / (vector_norm(vectors)[:, None] + 1e-6))


@register("denoise")
def acceleration_curves(stream: Stream, extended: bool = False) -> Stream:
    """Turn an accelerometer's three axes into the motion curves of the recipe `auto`.

    The curves are the axes, vertical and horizontal acceleration, tilt, and vertical speed. See
    docs/methods/auto.md.

    Settings:
        extended: Add the magnitude, the jerk, the height, the change of posture, and `weight`,
            which is the amount of motion. The recipe `auto` turns this on.
    """
    if len(stream.channels) != 3:
        raise UnusableStreamError("it does not have three axes")
    stream = at_rate(stream)
    acc_g = stream.values / g
    up = _up_direction(acc_g)
    magnitude_g = vector_norm(acc_g)
    vertical_g = np.vecdot(acc_g, up)
    reach = 1.5 if extended else 4  # in deviations; the shorter is within what `watch` waits for
    mean_up = _unit_vectors(gaussian_filter1d(acc_g, 4 * RATE_HZ, axis=0, truncate=reach))
    speed_m_s = np.cumsum(magnitude_g - smooth(magnitude_g, 1.5)) * g / RATE_HZ
    curves = {
        "acc": _SCALE_PER_G * acc_g,
        "vertical": 3 * (vertical_g - 1),
        "horizontal": 3 * vector_norm(acc_g - vertical_g[:, None] * up),
        "tilt_rate": 1.5 * vector_norm(np.gradient(up, axis=0)) * RATE_HZ,
        "lean": 2 * vector_norm(up - mean_up),
        "vertical_speed": 3 * (speed_m_s - smooth(speed_m_s, 1)),
    }
    if extended:
        height_m = np.cumsum(curves["vertical_speed"] / 3) / RATE_HZ
        jerk_g = smooth(vector_norm(np.gradient(acc_g, axis=0)), 0.1)
        turns = [vector_norm(up - delayed(up, delay_s)) for delay_s in (_POSTURE_S, -_POSTURE_S)]
        curves |= {
            "magnitude": 3 * (magnitude_g - 1),
            "jerk": 0.6 * np.log(jerk_g + 0.003) + 1.5,
            "height": 3 * (height_m - smooth(height_m, 2)),
            "posture": 1.5 * np.column_stack(turns),
            "weight": motion(acc_g, RATE_HZ) ** 2,
        }
    return with_curves(stream, curves)


def without_axes(stream: Stream) -> Stream:
    """Drop the curves that change when a worn sensor is turned."""
    if stream.kind not in ("acc", "rotation"):
        return stream
    kept = [name for name in stream.channels if not name.startswith(("acc_", "gyro_"))]
    if stream.kind == "acc" and len(kept) == len(stream.channels):
        raise InputError(
            "frames.any_orientation needs acceleration_curves under denoise.acc. "
            "Add that step, or set frames.any_orientation=false."
        )
    columns = list(map(stream.channels.index, kept))
    return replace(stream, values=stream.values[:, columns], channels=tuple(kept))


@register("combine")
def rotation_curves(streams: Sequence[Stream]) -> list[Stream]:
    """Make `<sensor>.rotation`: a gyroscope's axes, and its rotation about gravity and across it.

    The direction of gravity comes from the same sensor's `acceleration_curves`. Without them, all
    rotation counts as across gravity.
    """
    by_name = {stream.name: stream for stream in streams}
    rotations = []
    gyros = [stream for stream in streams if stream.kind == "gyro" and len(stream.channels) == 3]
    for gyro in gyros:
        sensor = gyro.name.rpartition(".")[0]
        up = np.zeros(gyro.values.shape)
        acc = by_name.get(f"{sensor}.acc")
        if acc and "lean" in acc.channels:
            axes = _up_direction(acc.values[:, :3]).T
            up = np.column_stack([np.interp(gyro.time_s, acc.time_s, axis) for axis in axes])
        angular_rate = _SCALE_PER_RAD_S * gyro.values
        yaw = np.vecdot(angular_rate, up)
        tumble = vector_norm(angular_rate - yaw[:, None] * up)
        curves = {"gyro": angular_rate, "yaw": yaw, "tumble": tumble}
        rotations.append(with_curves(replace(gyro, name=f"{sensor}.rotation"), curves))
    return rotations

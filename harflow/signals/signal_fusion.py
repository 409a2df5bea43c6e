"""New streams from several: fusion at signal level (Li 2021, section 4.3.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.constants import g
from scipy.ndimage import gaussian_filter1d, median_filter

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import warn

_MIN_SPREAD_M = 0.2  # Radars nearer than this to one line cannot tell its two sides apart.


def align_streams(streams: Sequence[Stream]) -> tuple[FloatArray, list[FloatArray]]:
    """Interpolate the streams at those times of the first at which all have samples.

    Returns the times, and each stream's channels.
    """
    time_s = streams[0].time_s
    for stream in streams[1:]:
        run_edges_s = np.ravel([stream.time_s[run][[0, -1]] for run in stream.runs()])
        widened_s = run_edges_s + np.resize([-1e-9, 1e-9], len(run_edges_s))
        in_run = np.searchsorted(widened_s, time_s) % 2 == 1
        time_s = time_s[in_run]
    aligned = []
    for stream in streams:
        channels = [np.interp(time_s, stream.time_s, channel) for channel in stream.curves().T]
        aligned.append(np.column_stack(channels))
    return time_s, aligned


def _sensor(stream: Stream) -> str:
    return stream.name.rpartition(".")[0]


@register("combine")
def trilateration(
    streams: Sequence[Stream],
    positions_m: Mapping[str, tuple[float, float, float] | None],
    height_m: NonNegativeFloat = 1.2,
    smoothing_s: PositiveFloat = 0.2,
) -> list[Stream]:
    """Make `site.position`: a person's position and speed, from three or more radars' ranges.

    Settings:
        positions_m: The position `[x, y, height]` of each radar, by its sensor name. A radar
            without a position is not used.
        height_m: The height of the person's trunk above the floor.
        smoothing_s: The standard deviation of the Gaussian that smooths the path.
    """
    radars = [
        stream
        for stream in streams
        if positions_m.get(_sensor(stream)) and "displacement" in stream.channels
    ]
    time_s, tracks = align_streams(radars) if len(radars) >= 3 else (np.empty(0), [])
    if len(time_s) < 2:
        warn(
            "no position was found, as trilateration needs three radars that record at the same "
            "time and are listed in positions_m"
        )
        return []
    radar_positions_m = np.array([positions_m[_sensor(radar)] for radar in radars])
    radars_xy_m = radar_positions_m[:, :2]
    minor_axis = np.linalg.svd(radars_xy_m - radars_xy_m.mean(axis=0))[2][1]
    if np.ptp(radars_xy_m @ minor_axis) < _MIN_SPREAD_M:
        raise InputError(
            f"combine.trilateration.positions_m: {', '.join(map(_sensor, radars))} stand in one "
            "line on the floor, so a position cannot be told from its mirror image. Move one of "
            "them, or set combine.trilateration=false."
        )
    ranges_m = np.column_stack(
        [
            track[:, radar.channels.index("displacement")]
            for radar, track in zip(radars, tracks, strict=True)
        ]
    )
    rate_hz = radars[0].rate_hz
    sigma = smoothing_s * rate_hz
    ranges_m = median_filter(ranges_m, (2 * round(sigma) + 1, 1), mode="nearest")
    points_m = locate(radar_positions_m, ranges_m, height_m)
    path_m = gaussian_filter1d(points_m, sigma, axis=0, mode="nearest")
    speed_m_s = np.linalg.norm(np.gradient(path_m, time_s, axis=0), axis=1)
    values = np.column_stack([path_m, speed_m_s])
    return [Stream("site.position", "m", time_s, values, rate_hz, rate_hz / 2, ("x", "y", "speed"))]


def locate(radar_positions_m: FloatArray, ranges_m: FloatArray, height_m: float) -> FloatArray:
    """For each row of ranges, the point of the floor that fits them best."""
    heights_m = radar_positions_m[:, 2] - height_m
    ground_ranges_m2 = np.maximum(ranges_m**2 - heights_m**2, 0)
    radars_xy_m = radar_positions_m[:, :2]
    # Subtracting the mean of the circles' equations makes them linear, which gives a first guess.
    # Gauss-Newton then weighs all ranges equally.
    right_sides = np.sum(radars_xy_m**2, axis=1) - ground_ranges_m2
    right_sides -= right_sides.mean(axis=1, keepdims=True)
    points_m = np.linalg.lstsq(2 * (radars_xy_m - radars_xy_m.mean(axis=0)), right_sides.T)[0].T
    for _ in range(3):
        offsets_m = points_m[:, None] - radars_xy_m
        slant_m = np.sqrt(np.sum(offsets_m**2, axis=2) + heights_m**2 + 1e-12)
        inverse_jacobian = np.linalg.pinv(offsets_m / slant_m[..., None], rcond=1e-2)
        points_m += np.einsum("tir,tr->ti", inverse_jacobian, ranges_m - slant_m)
    return np.asarray(points_m)


@register("combine")
def weighted_average(
    streams: Sequence[Stream],
    kind: Literal["acc", "gyro", "mag"] = "acc",
    weights: Mapping[str, NonNegativeFloat] | None = None,
) -> list[Stream]:
    """Make `average.<kind>`: the weighted mean of several worn sensors' magnitudes.

    Magnitudes are used because the sensors' axes point different ways.

    Settings:
        kind: The kind of stream to average.
        weights: The weight of each sensor, by its name. A sensor that is not named has weight 1.
    """
    weights = weights or {}
    stream_weights = {
        stream: weights.get(_sensor(stream), 1) for stream in streams if stream.kind == kind
    }
    used = [stream for stream, weight in stream_weights.items() if weight]
    if not used:
        return []
    time_s, aligned = align_streams(used)
    magnitudes = [np.linalg.norm(values, axis=1, keepdims=True) for values in aligned]
    mean = np.average(magnitudes, axis=0, weights=[stream_weights[stream] for stream in used])
    name = f"average.{kind}"
    average = replace(used[0], name=name, time_s=time_s, values=mean, channels=("magnitude",))
    return [average] if len(time_s) > 1 else []


@register("combine")
def kalman_fusion(
    streams: Sequence[Stream], motion: PositiveFloat = 2.0, drift: PositiveFloat = 0.1
) -> list[Stream]:
    """Make `<sensor>.tilt`: the upward direction, from a sensor's gyroscope and accelerometer.

    A Kalman filter predicts the direction with the gyroscope, and corrects it with the
    accelerometer.

    Settings:
        motion: The standard deviation of the body's acceleration, in m/s².
        drift: The standard deviation of the gyroscope's error, in rad/s.
    """
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals.kalman import track_up

    by_name = {stream.name: stream for stream in streams}
    tilts = []
    for acc in streams:
        gyro = by_name.get(f"{_sensor(acc)}.gyro")
        if acc.kind == "acc" and gyro and len(acc.channels) == len(gyro.channels) == 3:
            time_s, (acc_m_s2, gyro_rad_s) = align_streams([acc, gyro])
            if len(time_s) > 1:
                up = track_up(time_s, acc_m_s2 / g, gyro_rad_s, (motion / g) ** 2, drift**2)
                name = f"{_sensor(acc)}.tilt"
                tilts.append(replace(acc, name=name, unit="1", time_s=time_s, values=up))
    return tilts

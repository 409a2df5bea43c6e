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

_NARROWEST_M = 0.2  # Radars nearer than this to one line cannot tell its two sides apart.


def together(streams: Sequence[Stream]) -> tuple[FloatArray, list[FloatArray]]:
    """The first stream's times at which all have samples, and each one's channels then."""
    time_s = streams[0].time_s
    for stream in streams[1:]:
        ends_s = np.ravel([stream.time_s[run][[0, -1]] for run in stream.runs()])
        time_s = time_s[
            np.searchsorted(ends_s + np.resize([-1e-9, 1e-9], len(ends_s)), time_s) % 2 == 1
        ]
    return time_s, [
        np.column_stack([np.interp(time_s, each.time_s, channel) for channel in each.curves().T])
        for each in streams
    ]


def _sensor(stream: Stream) -> str:
    return stream.name.rpartition(".")[0]


@register("combine")
def trilateration(
    streams: Sequence[Stream],
    positions_m: Mapping[str, tuple[float, float, float] | None],
    height_m: NonNegativeFloat = 1.2,
    smoothing_s: PositiveFloat = 0.2,
) -> list[Stream]:
    """`site.position`: where on the floor a trunk at `height_m` is, and its speed.

    It takes the range tracks of those radars whose sensors have a position (x, y, height).
    """
    radars = [
        each
        for each in streams
        if positions_m.get(_sensor(each)) and "displacement" in each.channels
    ]
    time_s, tracks = together(radars) if len(radars) >= 3 else (np.empty(0), [])
    if len(time_s) < 2:
        warn("no position was found, as that needs three radars at once with positions_m set")
        return []
    places_m = np.array([positions_m[_sensor(each)] for each in radars])
    across = np.linalg.svd(places_m[:, :2] - places_m[:, :2].mean(axis=0))[2][1]
    if np.ptp(places_m[:, :2] @ across) < _NARROWEST_M:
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
    width = smoothing_s * rate_hz
    ranges_m = median_filter(ranges_m, (2 * round(width) + 1, 1), mode="nearest")
    floor_m = gaussian_filter1d(locate(places_m, ranges_m, height_m), width, axis=0, mode="nearest")
    speed = np.linalg.norm(np.gradient(floor_m, time_s, axis=0), axis=1)
    values = np.column_stack([floor_m, speed])
    return [Stream("site.position", "m", time_s, values, rate_hz, rate_hz / 2, ("x", "y", "speed"))]


def locate(places_m: FloatArray, ranges_m: FloatArray, height_m: float) -> FloatArray:
    """For each row of ranges, the point of the floor that fits them best."""
    squares = np.maximum(ranges_m**2 - (places_m[:, 2] - height_m) ** 2, 0)
    radars_m = places_m[:, :2]
    # Each circle less their mean is a line. Gauss-Newton then weighs all ranges alike.
    sides = np.sum(radars_m**2, axis=1) - squares
    sides -= sides.mean(axis=1, keepdims=True)
    points_m = np.linalg.lstsq(2 * (radars_m - radars_m.mean(axis=0)), sides.T)[0].T
    for _ in range(3):
        offsets_m = points_m[:, None] - radars_m
        slant_m = np.sqrt(np.sum(offsets_m**2, axis=2) + (places_m[:, 2] - height_m) ** 2 + 1e-12)
        slopes = np.linalg.pinv(offsets_m / slant_m[..., None], rcond=1e-2)
        points_m += np.einsum("tir,tr->ti", slopes, ranges_m - slant_m)
    return np.asarray(points_m)


@register("combine")
def weighted_average(
    streams: Sequence[Stream],
    kind: Literal["acc", "gyro", "mag"] = "acc",
    weights: Mapping[str, NonNegativeFloat] | None = None,
) -> list[Stream]:
    """`average.<kind>`: the sensors' magnitudes, as their axes point different ways.

    `weights` are by sensor, and 1 for one that is not named.
    """
    weighed = {each: (weights or {}).get(_sensor(each), 1) for each in streams if each.kind == kind}
    if not (used := [stream for stream, weight in weighed.items() if weight]):
        return []
    time_s, parts = together(used)
    sizes = [np.linalg.norm(part, axis=1, keepdims=True) for part in parts]
    mean = np.average(sizes, axis=0, weights=[weighed[stream] for stream in used])
    name, channels = f"average.{kind}", ("magnitude",)
    found = replace(used[0], name=name, time_s=time_s, values=mean, channels=channels)
    return [found] if len(time_s) > 1 else []


@register("combine")
def kalman_fusion(
    streams: Sequence[Stream], motion: PositiveFloat = 2.0, drift: PositiveFloat = 0.1
) -> list[Stream]:
    """`<sensor>.tilt`: the way up, as the gyroscope predicts it and the accelerometer corrects it.

    `motion` is the deviation of the body's acceleration in m/s², and `drift` that of the
    gyroscope's error in rad/s.
    """
    # Imported late: numba takes a second to load, and most recipes have no need of it.
    from harflow.signals.kalman import track_up

    named, found = {stream.name: stream for stream in streams}, []
    for acc in streams:
        gyro = named.get(f"{_sensor(acc)}.gyro")
        if acc.kind == "acc" and gyro and len(acc.channels) == len(gyro.channels) == 3:
            time_s, (force, turning) = together([acc, gyro])
            if len(time_s) > 1:
                up = track_up(time_s, force / g, turning, (motion / g) ** 2, drift**2)
                name = f"{_sensor(acc)}.tilt"
                found.append(replace(acc, name=name, unit="1", time_s=time_s, values=up))
    return found

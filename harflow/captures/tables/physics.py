"""What physics tells of readings that have no unit: gravity, and the turns that tilt it."""

import numpy as np

from harflow.core.streams import FloatArray, Stream

_MAX_ROWS = 200_000
_MAX_WINDOWS = 5000
_TURN_S = 0.4
_MIN_TURNS = 5


def finite_rows(xyz: FloatArray) -> FloatArray:
    return np.asarray(xyz[np.isfinite(xyz).all(axis=1)])


def median_norm(xyz: FloatArray) -> float:
    return float(np.median(np.linalg.norm(xyz[:: len(xyz) // _MAX_ROWS + 1], axis=1)))


def static_level(xyz: FloatArray, rate_hz: float) -> float:
    """Measure the size of a vector that outlasts all motion, as gravity does. 0 if there is none.

    Motion alone may be of any size, but it averages out within a second and vanishes at rest.
    """
    level = median_norm(xyz)
    levels, spreads = _levels_and_spreads(xyz, rate_hz / 2)
    still_levels = levels[spreads < 0.1 * levels]
    if len(still_levels) >= max(1, len(levels) / 10):
        still_level = float(np.median(still_levels))
        if _share_near(still_levels, still_level, 0.1) > 0.8 and still_level > 0.5 * level:
            return still_level if _share_near(levels, still_level, 0.5) > 0.7 else 0
    levels, _ = _levels_and_spreads(xyz, rate_hz)
    mean_level = float(np.median(levels))
    least_share = 0.5 if len(levels) >= 10 else 0.7
    is_static = _share_near(levels, mean_level, 0.25) > 0.7 and mean_level > least_share * level
    return mean_level if is_static else 0


def _levels_and_spreads(xyz: FloatArray, n_samples: float) -> tuple[FloatArray, FloatArray]:
    """Return the size of the mean in each window of samples, and of the motion around it."""
    width = min(max(round(n_samples), 5), len(xyz))
    windows = xyz[: len(xyz) // width * width].reshape(-1, width, 3)
    windows = windows[:: len(windows) // _MAX_WINDOWS + 1]
    return np.linalg.norm(windows.mean(axis=1), axis=1), np.linalg.norm(windows.std(axis=1), axis=1)


def _share_near(levels: FloatArray, level: float, tolerance: float) -> float:
    return float(np.mean(np.abs(levels - level) <= tolerance * level))


def radians_per_unit(gyro: Stream, acc: Stream) -> float | None:
    """Measure a gyroscope's unit, in rad/s, by how gravity turns in the accelerometer beside it.

    A fixed vector g turns by g × ω in the sensor's frame. Returns None if the sensor tilts too
    little to tell, or the two do not move together.
    """
    gyro, acc = gyro.rows(slice(_MAX_ROWS)), acc.rows(slice(_MAX_ROWS))
    rows = (gyro.time_s >= acc.time_s[0]) & (gyro.time_s <= acc.time_s[-1])
    width = max(2, round(_TURN_S * gyro.rate_hz))
    if rows.sum() < (_MIN_TURNS + 1) * width:
        return None
    time_s = gyro.time_s[rows]
    felt = np.column_stack([np.interp(time_s, acc.time_s, axis) for axis in acc.values.T])
    down = _moving_mean(felt, width)
    down /= np.linalg.norm(down, axis=1, keepdims=True) + 1e-9
    turning = np.cross(down, _moving_mean(gyro.values[rows], width)) / gyro.rate_hz
    predicted = width * _moving_mean(turning, width)[:-1]
    observed = down[width:] - down[:-width]
    # A gyroscope's bias predicts a steady turn, which does not happen.
    predicted, observed = predicted - predicted.mean(axis=0), observed - observed.mean(axis=0)
    agreement = abs(float(np.sum(predicted * observed)))
    predicted_power, observed_power = float(np.sum(predicted**2)), float(np.sum(observed**2))
    least_correlation = max(0.4, 2 / np.sqrt(len(observed) / width))
    if agreement <= least_correlation * np.sqrt(predicted_power * observed_power):
        return None
    return agreement / predicted_power


def _moving_mean(values: FloatArray, width: int) -> FloatArray:
    sums = np.cumulative_sum(values, axis=0, include_initial=True, dtype=float)
    return np.asarray((sums[width:] - sums[:-width]) / width)

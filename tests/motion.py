"""A SIMULATED sensor that tumbles in a known way, so that its three quantities agree."""

import numpy as np
from scipy.constants import g
from scipy.spatial.transform import Rotation

EARTH_FIELD_UT = [20, 0, -44]


def orientation(time_s, phase=0):
    angles = [0.9, 0.6, 0.5] * np.sin(np.outer(time_s, [1.3, 2.1, 0.8]) + np.arange(3) + phase)
    return Rotation.from_euler("zyx", angles)


def tumble(time_s, phase=0):
    """Return `acc`, `gyro` and `mag` in SI units. Another `phase` is another device."""
    to_world = orientation(time_s, phase)
    turn = orientation(time_s - 1e-4, phase).inv() * orientation(time_s + 1e-4, phase)
    shaking = 0.3 * np.sin(np.outer(time_s, [11, 13, 17]))
    return {
        "acc": to_world.apply([0, 0, g], inverse=True) + shaking,
        "gyro": turn.as_rotvec() / 2e-4,
        "mag": to_world.apply(EARTH_FIELD_UT, inverse=True),
    }


def text_table(header, *columns, separator=","):
    """Write arrays side by side. Each is one column, or several."""
    cells = []
    for column in map(np.asarray, columns):
        rows = column.reshape(len(column), -1).T
        cells += [[f"{cell:.6f}" for cell in row] if row.dtype.kind == "f" else row for row in rows]
    lines = [separator.join(map(str, row)) for row in zip(*cells, strict=True)]
    return "".join(f"{line}\n" for line in filter(None, [header, *lines]))


TIME_S = np.arange(600) / 50
TRUTH = tumble(TIME_S)
ACC, GYRO, MAG = TRUTH.values()
ACC_HEADINGS = "acc x (m/s^2),acc y (m/s^2),acc z (m/s^2)"


def assert_streams(capture, expected, time_s=TIME_S, atol=1e-4):
    """Check that a capture holds these values by stream name, and nothing else, at these times."""
    assert not capture.defect
    assert [stream.name for stream in capture.streams] == list(expected)
    for stream in capture.streams:
        np.testing.assert_allclose(stream.values, expected[stream.name], atol=atol)
        np.testing.assert_allclose(stream.time_s - stream.time_s[0], time_s, atol=1e-3)

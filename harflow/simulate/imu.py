"""An inertial measurement unit on the lower back, and its CSV file."""

from io import BytesIO

import numpy as np
from scipy.constants import g
from scipy.spatial.transform import Rotation

from harflow.core.streams import FloatArray
from harflow.core.text import SIMULATED_MARK
from harflow.simulate.body import Body
from harflow.simulate.room import Room

RATE_HZ = 400
_STEP_S = 1e-3
# Name, unit in the file, and then in SI: that unit, the bias and the noise.
_SENSORS = (
    ("acc", "g", g, 0.05, 0.02),
    ("gyro", "deg/s", np.pi / 180, 0.005, 0.003),
    ("mag", "uT", 1.0, 5.0, 0.15),
)


def readings(body: Body, room: Room, time_s: FloatArray, mounting: Rotation) -> FloatArray:
    """Return specific force, angular velocity and magnetic field in SI: (sensor, time, xyz)."""
    before_m, orientation_before = body.lower_back(time_s - _STEP_S)
    now_m, orientation = body.lower_back(time_s)
    after_m, orientation_after = body.lower_back(time_s + _STEP_S)
    force = (before_m - 2 * now_m + after_m) / _STEP_S**2 + [0, 0, g]
    angular_velocity = (orientation_after * orientation_before.inv()).as_rotvec() / (2 * _STEP_S)
    field = room.field_ut + now_m @ room.field_gradient_ut_m
    world_to_sensor = (orientation * mounting).inv()
    return np.array([world_to_sensor.apply(vector) for vector in (force, angular_velocity, field)])


def capture(
    body: Body, room: Room, duration_s: float, rng: np.random.Generator, rate_hz: float = RATE_HZ
) -> bytes:
    """Write the CSV of a unit that is strapped on a little askew, and has bias and noise."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    ideal = readings(body, room, time_s, Rotation.from_rotvec(rng.normal(0, 0.15, 3)))
    columns = [time_s]
    headings = ["time (s)"]
    for values, (name, unit, to_si, bias, noise) in zip(ideal, _SENSORS, strict=True):
        errors = rng.normal(0, bias, 3) + rng.normal(0, noise, values.shape)
        columns.append((values + errors) / to_si)
        headings += [f"{name} {axis} ({unit})" for axis in "xyz"]
    file = BytesIO()
    header = f"{SIMULATED_MARK}\n" + ",".join(headings)
    np.savetxt(file, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return file.getvalue()

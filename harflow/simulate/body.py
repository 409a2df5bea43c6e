"""A person as a cluster of point scatterers. x points away from the antennas, and z up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from harflow.core.streams import FloatArray

# In body heights. The trunk's points are (up from the pelvis, share of the reflection).
HIP_HEIGHT = 0.53
_TRUNK_POINTS = ((0.0, 0.5), (0.18, 1.0), (0.40, 0.3))
_SHOULDER_HEIGHT = 0.29
_ARM_LENGTH = 0.33
_HALF_WIDTH = 0.08
_LOWER_BACK_OFFSET = (-0.06, 0.0, 0.06)
_LIMB_GAIN = 0.15


class Target(Protocol):
    """Anything that a radar can observe, such as a body or a hand."""

    def scatterers(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]: ...


@dataclass(frozen=True)
class Person:
    height_m: float = 1.75
    pace: float = 1.0

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        return cls(*rng.uniform([1.55, 0.85], [1.95, 1.2]))


@dataclass(frozen=True)
class Pose:
    """A body over time. `swing_rad` moves each arm forward with the opposite leg."""

    pelvis_m: FloatArray
    trunk: Rotation
    swing_rad: FloatArray


@dataclass(frozen=True)
class Body:
    """A person in motion. Every sensor samples this one `pose`, at its own times."""

    person: Person
    pose: Callable[[FloatArray], Pose]

    def scatterers(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return positions of shape (scatterer, time, xyz), and the path gain of each."""
        pose = self.pose(time_s)
        height_m = self.person.height_m

        def on_trunk(side: float, up: float) -> FloatArray:
            return np.asarray(pose.pelvis_m + pose.trunk.apply([0, side, up]) * height_m)

        points_m = [on_trunk(0, up) for up, _ in _TRUNK_POINTS]
        forward = pose.trunk.apply([1.0, 0, 0]) * [1, 1, 0]
        for side in (-1, 1):
            swing_rad = side * pose.swing_rad[:, None]
            hanging = np.cos(swing_rad) * [0, 0, -1]
            shoulder, hip = (on_trunk(side * _HALF_WIDTH, up) for up in (_SHOULDER_HEIGHT, 0))
            # Limbs hang as far as the floor lets them.
            for joint, length_m, reach in (
                (
                    shoulder,
                    np.minimum(_ARM_LENGTH * height_m, 0.8 * shoulder[:, 2:]),
                    np.sin(swing_rad),
                ),
                (hip, 0.7 * hip[:, 2:], -np.sin(swing_rad)),
            ):
                points_m.append(joint + length_m * (hanging + reach * forward))
        gains = [gain for _, gain in _TRUNK_POINTS] + [_LIMB_GAIN] * 4
        return np.array(points_m), np.array(gains) * height_m / Person().height_m

    def lower_back(self, time_s: FloatArray) -> tuple[FloatArray, Rotation]:
        """Return the position and orientation of the spot where the IMU is worn."""
        pose = self.pose(time_s)
        return pose.pelvis_m + pose.trunk.apply(
            _LOWER_BACK_OFFSET
        ) * self.person.height_m, pose.trunk

"""The four activities of Muaaz et al. (2020), each between two stretches of standing still."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import erf

from harflow.core.streams import FloatArray
from harflow.simulate.body import HIP_HEIGHT, Body, Person, Pose

DURATION_S = 6.0


@dataclass(frozen=True)
class Motion:
    """Departures from standing upright. Lengths are in body heights."""

    forward: FloatArray
    drop: FloatArray
    pitch_rad: FloatArray
    swing_rad: FloatArray


@dataclass(frozen=True)
class Gait:
    """A way of walking. `speed` is in body heights a second.

    A `limp` slows every other step by that fraction.
    """

    speed: float = 0.55
    stride_hz: float = 0.9
    swing_rad: float = 0.4
    bounce: float = 0.012
    limp: float = 0.0


_DEFAULT_GAIT = Gait()


def ease(time_s: FloatArray, start_s: float, end_s: float) -> FloatArray:
    """Rise from 0 to 1 along a minimum-jerk curve, as people move."""
    x = np.clip((time_s - start_s) / (end_s - start_s), 0, 1)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x**2))


def walk(time_s: FloatArray, walking_s: float = 2.6, gait: Gait = _DEFAULT_GAIT) -> Motion:
    ramp_s = 0.2

    def ramp_integral(since_s: FloatArray) -> FloatArray:
        x = since_s / ramp_s
        return np.asarray(ramp_s * (x * (1 + erf(x)) + np.exp(-(x**2)) / np.sqrt(np.pi)) / 2)

    since_start_s = time_s - 0.3
    since_stop_s = time_s - 0.3 - walking_s
    envelope = (erf(since_start_s / ramp_s) - erf(since_stop_s / ramp_s)) / 2
    stride_rad = 2 * np.pi * gait.stride_hz * time_s
    limp_offset_s = gait.limp * envelope * np.sin(stride_rad) / (2 * np.pi * gait.stride_hz)
    return Motion(
        forward=gait.speed
        * (ramp_integral(since_start_s) - ramp_integral(since_stop_s) + limp_offset_s),
        drop=gait.bounce * envelope * (1 - np.cos(2 * stride_rad)),
        pitch_rad=envelope * (0.05 + 0.03 * np.sin(2 * stride_rad)),
        swing_rad=gait.swing_rad * envelope * np.sin(stride_rad),
    )


def fall(time_s: FloatArray) -> Motion:
    """Topple about the feet with growing speed, then bounce on a mattress."""
    toppling = ease(1.3 * np.clip(time_s / 1.3, 0, 1) ** 2.5, 0, 1.3)
    since_landing_s = np.maximum(time_s - 1.2, 0)
    bounce = (
        0.3 * ease(time_s, 1.2, 1.4) * np.exp(-4 * since_landing_s) * np.sin(16 * since_landing_s)
    )
    pitch_rad = 1.35 * toppling - 0.3 * bounce
    forward = HIP_HEIGHT * np.sin(pitch_rad)
    drop = HIP_HEIGHT * (1 - np.cos(pitch_rad))
    return Motion(forward, drop, pitch_rad, 0.5 * ease(time_s, 0.4, 1.2))


def sit(time_s: FloatArray) -> Motion:
    down = ease(time_s, 0.2, 2.0)
    lean = ease(time_s, 0, 1.1) - ease(time_s, 1.1, 2.3)
    return Motion(-0.2 * down, 0.24 * down, 0.55 * lean, 0.1 * lean)


def pick_up(time_s: FloatArray) -> Motion:
    bent = ease(time_s, 0, 1.4) - ease(time_s, 1.5, 2.9)
    return Motion(-0.04 * bent, 0.12 * bent, 1.3 * bent, 0.2 * bent)


ACTIVITIES: dict[str, Callable[[FloatArray], Motion]] = {
    activity.__name__: activity for activity in (walk, fall, sit, pick_up)
}


def perform(activity: str, person: Person, rng: np.random.Generator) -> Body:
    """Simulate one randomised trial, about 4 m from the antennas and facing them."""
    onset_s = rng.uniform(1.0, 1.3)
    pace = person.pace * rng.uniform(0.95, 1.05)
    start_m = np.array([rng.uniform(4.0, 4.6), rng.uniform(-0.4, 0.4), 0])
    heading_rad = np.pi + rng.normal(0, 0.15)
    breathing_hz = rng.uniform(0.2, 0.3)
    direction = np.array([np.cos(heading_rad), np.sin(heading_rad), 0])

    def pose(time_s: FloatArray) -> Pose:
        motion = ACTIVITIES[activity]((time_s - onset_s) * pace)
        floor_m = start_m + np.outer(motion.forward * person.height_m, direction)
        headings_rad = np.full(len(time_s), heading_rad)
        return make_pose(motion, person, floor_m, headings_rad, breathing_hz * time_s)

    return Body(person, pose)


def make_pose(
    motion: Motion,
    person: Person,
    floor_m: FloatArray,
    heading_rad: FloatArray,
    breath_cycles: FloatArray,
) -> Pose:
    """Return the pose of a body in this motion, whose pelvis is over these points of the floor."""
    up = np.array([0, 0, 1])
    pitch_rad = motion.pitch_rad + 0.002 * np.sin(2 * np.pi * breath_cycles)
    yaw = Rotation.from_rotvec(np.outer(heading_rad, up))
    trunk = yaw * Rotation.from_rotvec(np.outer(pitch_rad, [0, 1, 0]))
    pelvis_m = floor_m + np.outer((HIP_HEIGHT - motion.drop) * person.height_m, up)
    return Pose(pelvis_m, trunk, motion.swing_rad)

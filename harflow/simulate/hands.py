"""A hand in front of a radar, and the pressure bracelet on its wrist (Li 2021, chapter 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from itertools import pairwise

import numpy as np

from harflow.core.streams import FloatArray
from harflow.core.text import SIMULATED_MARK
from harflow.simulate.activities import ease
from harflow.simulate.routines import Annotation

# How far each finger is stretched, from the thumb.
GESTURES = {
    "fist": (0, 0, 0, 0, 0),
    "one": (0, 1, 0, 0, 0),
    "two": (0, 1, 1, 0, 0),
    "open": (1,) * 5,
}
_GESTURE_SEQUENCE = ("fist", "open", "two", "fist", "two", "one", "open")
_RATE_HZ = 50
_PALM_M = np.array([0.6, 0, 0.8])
_REACH_M = np.array([0.05, 0.09, 0.1, 0.09, 0.07])
# Each node feels the tendons near it most.
_TENDON_COUPLING = np.exp(-(np.subtract.outer(np.arange(5), np.arange(5)) ** 2) / 2)


@dataclass(frozen=True)
class Hand:
    """A gesturing hand. Each of `transitions` is its start, its end, and the gesture it ends in."""

    first_gesture: str
    transitions: Sequence[Annotation]
    size: float

    def stretch(self, time_s: FloatArray) -> FloatArray:
        """Return how far each finger is stretched, of shape (time, finger)."""
        extension = np.tile(GESTURES[self.first_gesture], (len(time_s), 1)).astype(float)
        previous = self.first_gesture
        for start_s, end_s, gesture in self.transitions:
            step = np.subtract(GESTURES[gesture], GESTURES[previous])
            extension = extension + np.outer(ease(time_s, start_s, end_s), step)
            previous = gesture
        return extension

    def scatterers(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the fingertips' positions and gains. Stretched fingers point at the radar."""
        toward_m = (self.stretch(time_s) * _REACH_M * self.size).T[..., None] * [-1, 0, 0]
        return _PALM_M + toward_m, np.full(5, 0.5)


def gesturing(
    size: float, pace: float, duration_s: float, rng: np.random.Generator
) -> tuple[Hand, list[Annotation]]:
    """Simulate the thesis's seven held gestures, with the six transitions between them."""
    midpoints_s = (np.arange(1, 7) + rng.uniform(-0.1, 0.1, 6)) * duration_s / 7
    half_width_s = min(0.5 / pace, duration_s / 30)
    transitions = [
        (round(midpoint_s - half_width_s, 2), round(midpoint_s + half_width_s, 2), gesture)
        for midpoint_s, gesture in zip(midpoints_s, _GESTURE_SEQUENCE[1:], strict=True)
    ]
    edges_s = [
        0.0,
        *(edge_s for transition in transitions for edge_s in transition[:2]),
        duration_s,
    ]
    labels = [
        label for old, new in pairwise(_GESTURE_SEQUENCE) for label in (old, f"{old}_to_{new}")
    ]
    spans = zip(pairwise(edges_s), [*labels, _GESTURE_SEQUENCE[-1]], strict=True)
    return Hand(_GESTURE_SEQUENCE[0], transitions, size), [
        (*span_s, label) for span_s, label in spans
    ]


def bracelet(hand: Hand, duration_s: float, rng: np.random.Generator) -> bytes:
    """Write a CSV of five voltages, with random offsets and gains for each wrist."""
    time_s = np.arange(round(duration_s * _RATE_HZ)) / _RATE_HZ
    pressure = hand.stretch(time_s) @ (_TENDON_COUPLING + rng.normal(0, 0.2, (5, 5)))
    volts = rng.uniform(0.5, 1.5, 5) + rng.uniform(0.2, 0.6, 5) * pressure
    volts += rng.normal(0, 0.02, volts.shape)
    header = f"{SIMULATED_MARK}\ntime (s)," + ",".join(f"node {n}" for n in range(1, 6))
    file = BytesIO()
    np.savetxt(file, np.c_[time_s, volts], "%.4f", ",", header=header, comments="")
    return file.getvalue()

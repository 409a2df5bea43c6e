"""A hand before a radar, and the pressure bracelet on its wrist (Li 2021, chapter 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from itertools import pairwise

import numpy as np

from harflow.core.streams import FloatArray
from harflow.simulate.activities import ease
from harflow.simulate.routines import Annotation

# How far each finger is stretched, from the thumb.
GESTURES = {
    "fist": (0, 0, 0, 0, 0),
    "one": (0, 1, 0, 0, 0),
    "two": (0, 1, 1, 0, 0),
    "open": (1,) * 5,
}
_ROUND = ("fist", "open", "two", "fist", "two", "one", "open")
_RATE_HZ = 50
_PALM_M, _REACH_M = np.array([0.6, 0, 0.8]), np.array([0.05, 0.09, 0.1, 0.09, 0.07])
# Each node feels the tendons near it most.
_TENDONS = np.exp(-(np.subtract.outer(np.arange(5), np.arange(5)) ** 2) / 2)


@dataclass(frozen=True)
class Hand:
    """Each of `changes` has its start, its end, and the gesture that it ends in."""

    first: str
    changes: Sequence[Annotation]
    size: float

    def stretch(self, time_s: FloatArray) -> FloatArray:
        """Of shape (time, finger)."""
        found, last = np.tile(GESTURES[self.first], (len(time_s), 1)).astype(float), self.first
        for start_s, end_s, gesture in self.changes:
            step = np.subtract(GESTURES[gesture], GESTURES[last])
            found, last = found + np.outer(ease(time_s, start_s, end_s), step), gesture
        return found

    def scatterers(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The fingertips, which point at the radar when they are stretched."""
        toward_m = (self.stretch(time_s) * _REACH_M * self.size).T[..., None] * [-1, 0, 0]
        return _PALM_M + toward_m, np.full(5, 0.5)


def gesturing(
    size: float, pace: float, duration_s: float, rng: np.random.Generator
) -> tuple[Hand, list[Annotation]]:
    """The thesis's seven held gestures with the six transitions between them."""
    turns_s = (np.arange(1, 7) + rng.uniform(-0.1, 0.1, 6)) * duration_s / 7
    half_s = min(0.5 / pace, duration_s / 30)
    changes = [
        (round(turn_s - half_s, 2), round(turn_s + half_s, 2), gesture)
        for turn_s, gesture in zip(turns_s, _ROUND[1:], strict=True)
    ]
    edges_s = [0.0, *(edge_s for change in changes for edge_s in change[:2]), duration_s]
    labels = [label for old, new in pairwise(_ROUND) for label in (old, f"{old}_to_{new}")]
    spans = zip(pairwise(edges_s), [*labels, _ROUND[-1]], strict=True)
    return Hand(_ROUND[0], changes, size), [(*span_s, label) for span_s, label in spans]


def bracelet(hand: Hand, duration_s: float, rng: np.random.Generator) -> bytes:
    """Five voltages. No two wrists give the same offsets or gains."""
    time_s = np.arange(round(duration_s * _RATE_HZ)) / _RATE_HZ
    felt = hand.stretch(time_s) @ (_TENDONS + rng.normal(0, 0.2, (5, 5)))
    volts = rng.uniform(0.5, 1.5, 5) + rng.uniform(0.2, 0.6, 5) * felt
    volts += rng.normal(0, 0.02, volts.shape)
    header = "# SIMULATED by harflow\ntime (s)," + ",".join(f"node {n}" for n in range(1, 6))
    np.savetxt(file := BytesIO(), np.c_[time_s, volts], "%.4f", ",", header=header, comments="")
    return file.getvalue()

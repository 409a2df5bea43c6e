"""Find the samples that were stamped together: in one tick of a clock, or as they arrived."""

from dataclasses import dataclass

import numpy as np

from harflow.captures.clock.rate import steady_period_s
from harflow.core.streams import Array, FloatArray

MIN_BATCHES = 5
MAX_DELAY_S = 10  # for which a device holds samples back
_MIN_BATCHED_SHARE = 0.05
# The steps between the arrivals of one batch's samples: usually, and at the most.
_ARRIVAL_STEP_S, _MAX_ARRIVAL_STEP_S = 0.006, 0.02
_QUICK_ARRIVAL_S = 0.25  # for a whole batch
_FASTEST_SENSOR_S = 0.0025  # Shorter steps are seldom a worn sensor's own.
_COMPARED_STEPS = 8


@dataclass(frozen=True)
class Batches:
    """The rows of the `first` and the `last` sample of each batch."""

    first: Array
    last: Array

    @classmethod
    def between(cls, is_boundary: Array) -> "Batches":
        last = np.append(np.flatnonzero(is_boundary), len(is_boundary))
        return cls(np.append(0, last[:-1] + 1), last)

    def __len__(self) -> int:
        return len(self.first)


def find_batches(
    timestamps_s: FloatArray, samples: Array, stated_hz: float | None
) -> Batches | None:
    """Group the samples that were stamped together. None if each stamp is a sample's own time."""
    steps_s = np.diff(timestamps_s)
    mean_step_s = np.minimum(steps_s, MAX_DELAY_S).mean()
    usual = steps_s > min(_ARRIVAL_STEP_S, mean_step_s / 3)
    slow = steps_s > min(_MAX_ARRIVAL_STEP_S, mean_step_s * 0.6)
    for is_boundary in (usual, slow):
        if np.mean(~is_boundary) < _MIN_BATCHED_SHARE or is_boundary.sum() < 2:
            continue
        batches = Batches.between(is_boundary)
        is_quick = is_boundary is usual and _arrive_quickly(timestamps_s, batches, is_boundary)
        is_late = is_quick or _were_held_back(timestamps_s, samples, batches, stated_hz)
        if is_late and _values_run_on(samples, is_boundary):
            return batches
    if np.mean(steps_s == 0) >= _MIN_BATCHED_SHARE:
        return Batches.between(steps_s > 0)
    return Batches.between(steps_s > 0) if _is_rounded(timestamps_s) else None


def _arrive_quickly(timestamps_s: FloatArray, batches: Batches, is_boundary: Array) -> bool:
    """Whether short batches come faster or less evenly than a sensor that wakes would sample."""
    spans_s = timestamps_s[batches.last] - timestamps_s[batches.first]
    short_s, long_s = np.quantile(np.diff(timestamps_s)[~is_boundary], [0.1, 0.9])
    may_be_sampled = short_s >= _FASTEST_SENSOR_S and long_s < 1.1 * short_s
    is_quick = len(batches) >= MIN_BATCHES and np.median(spans_s) <= _QUICK_ARRIVAL_S
    return bool(is_quick and not may_be_sampled)


def _were_held_back(
    timestamps_s: FloatArray, samples: Array, batches: Batches, stated_hz: float | None
) -> bool:
    """Whether the stated rate, or else the motion, shows the waits between them to be false."""
    sizes = batches.last - batches.first + 1
    size = np.median(sizes[:-1])
    interval_s = np.median(np.diff(timestamps_s[batches.first]))
    if size < 4 or np.mean(np.abs(sizes / size - 1) < 0.3) < 0.6:
        return False
    if stated_hz:
        return bool(abs(size / interval_s / stated_hz - 1) < 0.1)
    may_be_sampled = np.median(np.diff(timestamps_s)) > _FASTEST_SENSOR_S
    if may_be_sampled and (len(batches) < MIN_BATCHES or interval_s > MAX_DELAY_S):
        return False
    ends = batches.last[:-1]
    earlier = np.maximum(ends - _COMPARED_STEPS, batches.first[:-1])
    across, within = (np.abs(samples[rows] - samples[ends]).mean() for rows in (ends + 1, earlier))
    return bool(across < within / 2)


def _values_run_on(samples: Array, is_boundary: Array) -> bool:
    """Whether the values change between batches as within them. If not, the waits are real."""
    changes = np.abs(np.diff(samples.reshape(len(samples), -1), axis=0)).sum(axis=1)
    return bool(np.median(changes[is_boundary]) <= 2 * changes[~is_boundary].mean())


def _is_rounded(timestamps_s: FloatArray) -> bool:
    """Whether a steady clock's steps take two sizes that are far apart, as 2 and 3 ms at 400 Hz."""
    steps_s = np.diff(timestamps_s)
    short_s, long_s = np.quantile(steps_s, [0.1, 0.9], method="nearest")
    if not (1.05 * short_s < long_s < 2.1 * short_s and steps_s.all()):
        return False
    is_short = np.abs(steps_s - short_s) < (long_s - short_s) / 10
    is_long = np.abs(steps_s - long_s) < (long_s - short_s) / 10
    alternates = np.mean(np.diff(is_long)) > 0.1
    return bool(np.mean(is_short | is_long) > 0.95 and alternates and steady_period_s(timestamps_s))

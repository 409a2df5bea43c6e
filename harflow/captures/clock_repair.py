"""Timestamps as devices write them, made to rise strictly."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.core.lazy_array import blocks
from harflow.core.streams import Array, FloatArray, longest_step_s
from harflow.core.warnings import warn

LONGEST_GAP_S = 24 * 3600  # Past this, a clock was set: no one paused.
_LEAST_JUMP_S = 1.0
_FAR_S = 60
_COARSEST_S = 0.25
_UNIX_S = (9e8, 4e9)  # 1998 to 2096


@dataclass(frozen=True)
class Clock:
    """The samples to keep, in order, and the time of each."""

    rows: Array
    time_s: FloatArray
    rate_hz: float


def unwrap(counter: Array, bits: int) -> Array:
    """A counter that overflows, as one that does not."""
    unwrapped = np.unwrap(counter.astype(np.int64), period=2**bits)
    warn("wraps of the clock were undone", np.count_nonzero(np.diff(unwrapped - counter)))
    return unwrapped


def is_unix(stamps_s: FloatArray) -> bool:
    """Whether these are seconds since 1970."""
    known = stamps_s[np.isfinite(stamps_s)]
    return bool(len(known) and _UNIX_S[0] < np.median(known) < _UNIX_S[1])


def repair(stamps_s: FloatArray, samples: Array, stated_rate_hz: float | None) -> Clock:
    """Trust the stamps as far as they make sense, and the stated rate where they do not.

    `samples` tells one that was saved twice from a new one with the same stamp.
    """
    if len(stamps_s) < 2:
        raise CaptureError("it holds fewer than two samples. Capture it again.")
    steps = np.diff(stamps_s)
    if 0 < steps.min() <= steps.max() < _LEAST_JUMP_S:
        return _rated(np.arange(len(stamps_s)), stamps_s, stated_rate_hz)

    backward = np.mean(steps < 0) > 0.9
    rows = _without_copies(np.arange(len(stamps_s))[:: -1 if backward else 1], stamps_s, samples)
    stray = _strays(stamps_s[rows]) if _keeps_time(stamps_s[rows]) else np.ones(len(rows), bool)
    if not _keeps_time(stamps_s[rows[~stray]]):
        return _by_rate(len(stamps_s), stated_rate_hz)
    warn("samples that ran from last to first were reversed", backward)
    warn("samples that repeated a timestamp and its values were dropped", len(stamps_s) - len(rows))
    warn("stray samples, stamped far from their neighbours, were dropped", stray.sum())
    time_s = _join_resets(stamps_s[rows[~stray]])
    warn("samples out of order were sorted", np.sum(np.diff(time_s) < 0))
    order = np.argsort(time_s, kind="stable")
    return _rated(rows[~stray][order], _spread(time_s[order]), stated_rate_hz)


def _rated(rows: Array, time_s: FloatArray, stated_rate_hz: float | None) -> Clock:
    rate_hz = _rate_hz(time_s)
    warn("gaps were found, and left empty", np.sum(np.diff(time_s) > longest_step_s(rate_hz)))
    if stated_rate_hz and abs(rate_hz / stated_rate_hz - 1) < 0.002:
        rate_hz = float(stated_rate_hz)
    elif stated_rate_hz and not 0.8 < rate_hz / stated_rate_hz < 1.25:
        warn("the timestamps disagree with the stated rate, and were trusted over it")
    return Clock(rows, time_s, rate_hz)


def _without_copies(rows: Array, stamps_s: FloatArray, samples: Array) -> Array:
    _, which, counts = np.unique(stamps_s[rows], return_inverse=True, return_counts=True)
    if not len(shared := np.flatnonzero(counts[which] > 1)):
        return rows
    parts = [
        part.reshape(len(part), -1)[:, :32].copy() for _, part in blocks(samples[rows[shared]])
    ]
    some = np.nan_to_num(np.concatenate(parts))
    stamped = np.column_stack([stamps_s[rows[shared]], some.real, some.imag])
    first = np.unique(stamped, axis=0, return_index=True)[1]
    return np.delete(rows, np.delete(shared, first))


def _keeps_time(stamps_s: FloatArray) -> bool:
    """False for a clock that stands still, is noise, or is too coarse to place its samples."""
    steps = np.diff(stamps_s)
    ticks = steps[steps > 0]
    if not len(ticks) or np.mean(steps < -_jump_s(steps)) >= 0.1:
        return False
    # Bluetooth sensors send their samples in batches, with one stamp for each.
    batched = len(ticks) >= 5 + 10 * np.sum(steps < 0) and np.median(ticks) <= _COARSEST_S
    return bool(batched or len(ticks) > 0.6 * len(steps))


def _spread(time_s: FloatArray) -> FloatArray:
    """Samples that share a stamp, spaced toward the next one, no wider than samples usually are."""
    if np.diff(time_s).all():
        return time_s
    stamps_s, first, counts = np.unique(time_s, return_index=True, return_counts=True)
    warn("samples that shared a timestamp were spread out after it", len(time_s) - len(stamps_s))
    room_s = np.diff(stamps_s) / counts[:-1]
    usual_s = np.median(room_s)
    steps_s = np.append(np.minimum(room_s, 2 * usual_s), usual_s)
    places = np.arange(len(time_s)) - np.repeat(first, counts)
    return np.asarray(time_s + places * np.repeat(steps_s, counts))


def _by_rate(samples: int, rate_hz: float | None) -> Clock:
    if rate_hz is None:
        raise CaptureError(
            "its timestamps repeat or jump too often to be a clock, and the manifest gives no "
            "rate for it. Add a rate_hz column to the manifest."
        )
    warn("timestamps that are no clock were replaced by the manifest's rate_hz")
    return Clock(np.arange(samples), np.arange(samples) / rate_hz, rate_hz)


def _jump_s(steps: FloatArray) -> float:
    """Samples arrive out of order by less than this. A longer step back is the clock's fault."""
    return max(_LEAST_JUMP_S, 5 * abs(float(np.median(steps))))


def _strays(stamps_s: FloatArray) -> Array:
    """A few samples for which the clock jumps away and back, or that lie far before or after."""
    steps = np.diff(stamps_s)
    stray = np.zeros(len(stamps_s), bool)
    jumps = np.flatnonzero(np.abs(steps) > _jump_s(steps))
    for away, back in pairwise(jumps):
        returns = 0 < stamps_s[back + 1] - stamps_s[away] < np.abs(steps[[away, back]]).min()
        stray[away + 1 : back + 1] = returns and back - away < len(stamps_s) / 10
    few = max(1, len(stamps_s) // 100)
    far = jumps[np.abs(steps[jumps]) > max(_FAR_S, len(steps) * np.median(steps))]
    stray[: far[far < few].max(initial=-1) + 1] = True
    stray[far[far >= len(steps) - few].min(initial=len(steps)) + 1 :] = True
    return stray


def _join_resets(stamps_s: FloatArray) -> FloatArray:
    steps = np.diff(stamps_s)
    resets = (steps < -_jump_s(steps)) | (steps > LONGEST_GAP_S)
    warn("the clock was set anew; the samples after it were joined to those before", resets.sum())
    shifts = np.where(resets, np.median(np.abs(steps[steps != 0])) - steps, 0)
    return np.asarray(stamps_s + np.cumulative_sum(shifts, include_initial=True))


def _rate_hz(time_s: FloatArray) -> float:
    """The median step ignores lost samples, but when they come in bursts only the mean is right."""
    steps = np.diff(time_s)
    median = np.median(steps)
    mean = steps[steps <= longest_step_s(1 / median)].mean()
    return float(f"{1 / (median if abs(mean / median - 1) < 0.3 else mean):.5g}")

"""Repair a device's timestamps so that they increase strictly."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.core.lazy_array import blocks
from harflow.core.streams import Array, FloatArray, longest_step_s
from harflow.core.warnings import warn

MAX_GAP_S = 24 * 3600  # A longer gap means that the clock was reset.
_MIN_JUMP_S = 1.0
_MIN_FAR_JUMP_S = 60
_MAX_BATCH_INTERVAL_S = 0.25
_UNIX_RANGE_S = (9e8, 4e9)  # 1998 to 2096


@dataclass(frozen=True)
class Clock:
    """A repaired clock: the `rows` of the samples to keep, in order, and the time of each."""

    rows: Array
    time_s: FloatArray
    rate_hz: float


def unwrap(counter: Array, bits: int) -> Array:
    """Undo the overflows of a counter of this many bits."""
    unwrapped = np.unwrap(counter.astype(np.int64), period=2**bits)
    warn("wraps of the clock were undone", np.count_nonzero(np.diff(unwrapped - counter)))
    return unwrapped


def is_unix(timestamps_s: FloatArray) -> bool:
    """Whether these are seconds since 1970."""
    finite = timestamps_s[np.isfinite(timestamps_s)]
    return bool(len(finite) and _UNIX_RANGE_S[0] < np.median(finite) < _UNIX_RANGE_S[1])


def repair(timestamps_s: FloatArray, samples: Array, stated_rate_hz: float | None) -> Clock:
    """Repair the timestamps, or fall back on the stated rate if they are unusable.

    `samples` distinguishes a sample that was saved twice from a new one with the same timestamp.
    """
    if len(timestamps_s) < 2:
        raise CaptureError("it holds fewer than two samples. Capture it again.")
    steps_s = np.diff(timestamps_s)
    if 0 < steps_s.min() <= steps_s.max() < _MIN_JUMP_S:
        return _clock_with_rate(np.arange(len(timestamps_s)), timestamps_s, stated_rate_hz)

    is_reversed = np.mean(steps_s < 0) > 0.9
    rows = _drop_duplicates(
        np.arange(len(timestamps_s))[:: -1 if is_reversed else 1], timestamps_s, samples
    )
    is_stray = (
        _stray_mask(timestamps_s[rows])
        if _is_usable_clock(timestamps_s[rows])
        else np.ones(len(rows), bool)
    )
    if not _is_usable_clock(timestamps_s[rows[~is_stray]]):
        return _clock_from_rate(len(timestamps_s), stated_rate_hz)
    warn("samples that ran from last to first were reversed", is_reversed)
    warn(
        "samples that repeated a timestamp and its values were dropped",
        len(timestamps_s) - len(rows),
    )
    warn("stray samples, stamped far from their neighbours, were dropped", is_stray.sum())
    time_s = _join_resets(timestamps_s[rows[~is_stray]])
    warn("samples out of order were sorted", np.sum(np.diff(time_s) < 0))
    order = np.argsort(time_s, kind="stable")
    return _clock_with_rate(rows[~is_stray][order], _spread_ties(time_s[order]), stated_rate_hz)


def _clock_with_rate(rows: Array, time_s: FloatArray, stated_rate_hz: float | None) -> Clock:
    """Build a clock with its measured rate, or the stated one if they agree within 0.2%."""
    rate_hz = estimate_rate_hz(time_s)
    warn("gaps were found, and left empty", np.sum(np.diff(time_s) > longest_step_s(rate_hz)))
    if stated_rate_hz and abs(rate_hz / stated_rate_hz - 1) < 0.002:
        rate_hz = float(stated_rate_hz)
    elif stated_rate_hz and not 0.8 < rate_hz / stated_rate_hz < 1.25:
        warn("the timestamps disagree with the stated rate, and were trusted over it")
    return Clock(rows, time_s, rate_hz)


def _drop_duplicates(rows: Array, timestamps_s: FloatArray, samples: Array) -> Array:
    _, timestamp_index, counts = np.unique(
        timestamps_s[rows], return_inverse=True, return_counts=True
    )
    repeated = np.flatnonzero(counts[timestamp_index] > 1)
    if not len(repeated):
        return rows
    chunks = [
        block.reshape(len(block), -1)[:, :32].copy() for _, block in blocks(samples[rows[repeated]])
    ]
    leading_values = np.nan_to_num(np.concatenate(chunks))
    keys = np.column_stack([timestamps_s[rows[repeated]], leading_values.real, leading_values.imag])
    first_occurrences = np.unique(keys, axis=0, return_index=True)[1]
    return np.delete(rows, np.delete(repeated, first_occurrences))


def _is_usable_clock(timestamps_s: FloatArray) -> bool:
    """Whether the timestamps are usable: not constant, noise, or too coarse for the samples."""
    steps_s = np.diff(timestamps_s)
    forward_steps_s = steps_s[steps_s > 0]
    if not len(forward_steps_s) or np.mean(steps_s < -_jump_threshold_s(steps_s)) >= 0.1:
        return False
    # Bluetooth sensors send their samples in batches, with one timestamp for each.
    is_batched = (
        len(forward_steps_s) >= 5 + 10 * np.sum(steps_s < 0)
        and np.median(forward_steps_s) <= _MAX_BATCH_INTERVAL_S
    )
    return bool(is_batched or len(forward_steps_s) > 0.6 * len(steps_s))


def _spread_ties(time_s: FloatArray) -> FloatArray:
    """Spread samples that share a timestamp toward the next, at most two usual steps apart."""
    if np.diff(time_s).all():
        return time_s
    timestamps_s, group_starts, counts = np.unique(time_s, return_index=True, return_counts=True)
    warn(
        "samples that shared a timestamp were spread out after it", len(time_s) - len(timestamps_s)
    )
    spacing_s = np.diff(timestamps_s) / counts[:-1]
    median_spacing_s = np.median(spacing_s)
    steps_s = np.append(np.minimum(spacing_s, 2 * median_spacing_s), median_spacing_s)
    rank_in_group = np.arange(len(time_s)) - np.repeat(group_starts, counts)
    return np.asarray(time_s + rank_in_group * np.repeat(steps_s, counts))


def _clock_from_rate(sample_count: int, rate_hz: float | None) -> Clock:
    if rate_hz is None:
        raise CaptureError(
            "its timestamps repeat or jump too often to be a clock, and the manifest gives no "
            "rate for it. Add a rate_hz column to the manifest."
        )
    warn("timestamps that are no clock were replaced by the manifest's rate_hz")
    return Clock(np.arange(sample_count), np.arange(sample_count) / rate_hz, rate_hz)


def _jump_threshold_s(steps_s: FloatArray) -> float:
    """Return the step size above which the clock jumped.

    Samples that merely arrive out of order step back by less.
    """
    return max(_MIN_JUMP_S, 5 * abs(float(np.median(steps_s))))


def _stray_mask(timestamps_s: FloatArray) -> Array:
    """Mark the few samples for which the clock jumps away and back, or that lie far outside."""
    steps_s = np.diff(timestamps_s)
    is_stray = np.zeros(len(timestamps_s), bool)
    jumps = np.flatnonzero(np.abs(steps_s) > _jump_threshold_s(steps_s))
    for jump_out, jump_back in pairwise(jumps):
        comes_back = (
            0
            < timestamps_s[jump_back + 1] - timestamps_s[jump_out]
            < np.abs(steps_s[[jump_out, jump_back]]).min()
        )
        is_stray[jump_out + 1 : jump_back + 1] = (
            comes_back and jump_back - jump_out < len(timestamps_s) / 10
        )
    max_edge_samples = max(1, len(timestamps_s) // 100)
    far_jumps = jumps[
        np.abs(steps_s[jumps]) > max(_MIN_FAR_JUMP_S, len(steps_s) * np.median(steps_s))
    ]
    is_stray[: far_jumps[far_jumps < max_edge_samples].max(initial=-1) + 1] = True
    is_stray[
        far_jumps[far_jumps >= len(steps_s) - max_edge_samples].min(initial=len(steps_s)) + 1 :
    ] = True
    return is_stray


def _join_resets(timestamps_s: FloatArray) -> FloatArray:
    steps_s = np.diff(timestamps_s)
    is_reset = (steps_s < -_jump_threshold_s(steps_s)) | (steps_s > MAX_GAP_S)
    warn("the clock was set anew; the samples after it were joined to those before", is_reset.sum())
    shifts_s = np.where(is_reset, np.median(np.abs(steps_s[steps_s != 0])) - steps_s, 0)
    return np.asarray(timestamps_s + np.cumulative_sum(shifts_s, include_initial=True))


def estimate_rate_hz(time_s: FloatArray) -> float:
    """Estimate the sampling rate from the median step, or from the mean if they differ much.

    The median ignores lost samples, but when samples come in bursts only the mean is right.
    """
    steps_s = np.diff(time_s)
    median_s = np.median(steps_s)
    mean_s = steps_s[steps_s <= longest_step_s(1 / median_s)].mean()
    return float(f"{1 / (median_s if abs(mean_s / median_s - 1) < 0.3 else mean_s):.5g}")

"""Repair a device's timestamps so that they increase strictly."""

from dataclasses import dataclass

import numpy as np

from harflow.captures.capture import CaptureError
from harflow.captures.clock.batches import MIN_BATCHES, find_batches
from harflow.captures.clock.copies import copy_mask
from harflow.captures.clock.grid import fit_grid
from harflow.captures.clock.order import has_order, put_in_order
from harflow.captures.clock.rate import comes_in_bursts, estimate_rate_hz
from harflow.captures.clock.stamps import rank_in_group
from harflow.core.streams import Array, FloatArray, longest_step_s
from harflow.core.warnings import warn


@dataclass(frozen=True)
class Clock:
    """A repaired clock: the `rows` of the samples to keep, in order, and the time of each."""

    rows: Array
    time_s: FloatArray
    rate_hz: float


def repair(
    timestamps_s: FloatArray,
    samples: Array,
    stated_hz: float | None,
    is_absolute: bool = False,
    has_grid: bool = True,
) -> Clock:
    """Repair the timestamps, or fall back on the stated rate if they are unusable.

    A sensor `has_grid`, on which it samples evenly. A radio measures a packet whenever one comes.
    """
    if len(timestamps_s) < 2:
        raise CaptureError("it holds fewer than two samples. Capture it again.")
    ordered = _ordered(timestamps_s, samples, is_absolute)
    if ordered is None:
        return _clock_from_rate(len(timestamps_s), stated_hz)
    rows, time_s = ordered
    is_stated_true = stated_hz and abs(np.median(np.diff(time_s)) * stated_hz - 1) < 0.002
    may_be_coarse = has_grid and not (is_stated_true and np.diff(time_s).all())
    batches = find_batches(time_s, samples[rows], stated_hz) if may_be_coarse else None
    if stated_hz and _contradicts(time_s, stated_hz):
        return _clock_from_rate(len(timestamps_s), stated_hz)
    if batches and (stated_hz or len(batches) >= MIN_BATCHES):
        time_s = fit_grid(time_s, batches, stated_hz)
        n_batched = len(rows) - len(batches)
        warn("samples that were timestamped in batches were spread out evenly", n_batched)
        warn("timestamps that were rounded were put on an even grid", not n_batched)
    elif _is_too_coarse(time_s) or (batches and len(batches) < 0.6 * len(rows)):
        return _clock_from_rate(len(timestamps_s), stated_hz)
    else:
        time_s = _spread_ties(time_s)
    return Clock(rows, time_s, _checked_rate_hz(time_s, stated_hz, has_grid))


def _ordered(
    timestamps_s: FloatArray, samples: Array, is_absolute: bool
) -> tuple[Array, FloatArray] | None:
    """Return the rows to keep and their timestamps, in order. None if those are no clock."""
    rows = np.arange(len(timestamps_s))
    steps_s = np.diff(timestamps_s)
    if 0 < steps_s.min() <= steps_s.max() < 1:
        return rows, timestamps_s
    is_reversed = np.sum(steps_s < 0) > 9 * np.sum(steps_s > 0) + 3 * np.any(steps_s == 0)
    rows = rows[::-1] if is_reversed else rows
    rows = rows[~copy_mask(timestamps_s[rows], samples[rows])]
    if len(rows) < 2 or not has_order(timestamps_s[rows]):
        return None
    warn("samples in reverse time order were reversed", is_reversed)
    warn(
        "samples that repeated a timestamp and its values were dropped",
        len(timestamps_s) - len(rows),
    )
    order, time_s = put_in_order(timestamps_s[rows], is_absolute)
    return (rows[order], time_s) if len(order) > 1 and np.ptp(time_s) else None


def _contradicts(time_s: FloatArray, stated_hz: float) -> bool:
    """Whether stamps tick so seldom that they may count something else, and miss the rate."""
    steps_s = np.diff(time_s)
    ticks = np.flatnonzero(steps_s)
    if not 1 < len(ticks) < len(steps_s) / 2 or np.median(steps_s[ticks]) < 1:
        return False
    rate_hz = np.median(np.diff(ticks) / steps_s[ticks[1:]])
    return not 0.5 < rate_hz / stated_hz < 2


def _is_too_coarse(time_s: FloatArray) -> bool:
    """Whether samples share so few timestamps that those do not tell their spacing."""
    n_ticks = np.count_nonzero(np.diff(time_s))
    return bool(n_ticks < min(MIN_BATCHES, 0.6 * (len(time_s) - 1)))


def _spread_ties(time_s: FloatArray) -> FloatArray:
    """Spread samples that share a timestamp toward the next, at most two usual steps apart."""
    is_new = np.append(True, np.diff(time_s) > 0)
    if is_new.all():
        return time_s
    warn("samples that shared a timestamp were spread out after it", np.sum(~is_new))
    ranks, sizes = rank_in_group(is_new)
    spacing_s = np.diff(time_s[is_new]) / sizes[is_new][:-1]
    usual_s = np.median(spacing_s)
    steps_s = np.append(np.minimum(spacing_s, 2 * usual_s), usual_s)
    return np.asarray(time_s + ranks * np.repeat(steps_s, sizes[is_new]))


def _clock_from_rate(sample_count: int, rate_hz: float | None) -> Clock:
    if rate_hz is None:
        raise CaptureError(
            "its timestamps repeat or jump too often to be a clock, and the manifest gives no "
            "rate for it. Add a rate_hz column to the manifest."
        )
    warn("timestamps too irregular to be a clock were replaced using the manifest's rate_hz")
    return Clock(np.arange(sample_count), np.arange(sample_count) / rate_hz, rate_hz)


def _checked_rate_hz(time_s: FloatArray, stated_hz: float | None, has_grid: bool) -> float:
    """Return the measured rate, or the stated one if they agree within 0.2%."""
    rate_hz = estimate_rate_hz(time_s, has_grid)
    steps_s = np.diff(time_s)
    is_mean = rate_hz * np.median(steps_s) < 0.5 and comes_in_bursts(steps_s)
    warn("the samples come in bursts, so their rate is an average", is_mean)
    warn("gaps were found, and left empty", np.sum(steps_s > longest_step_s(rate_hz)))
    if stated_hz and any(abs(hz / stated_hz - 1) < 0.002 for hz in (rate_hz, 1 / steps_s.mean())):
        return float(stated_hz)
    if stated_hz and not 0.8 < rate_hz / stated_hz < 1.25:
        warn("the timestamps disagree with the stated rate, and were used instead")
    return rate_hz

"""Estimate a sampling rate from all of a stream's timestamps."""

import numpy as np

from harflow.core.streams import FloatArray, longest_step_s

_STRETCH_STEPS = 32
_MIN_BURSTS = 5
_WAIT_STEPS = 10  # A wait between bursts is longer than so many of the steps within them.
_MAX_BURST_S = 0.25
_MAX_BURST_INTERVAL_S = 10


def estimate_rate_hz(time_s: FloatArray, has_grid: bool = True) -> float:
    """Estimate the rate of times that rise strictly, whatever their rounding, jitter or losses."""
    period_s = None if has_grid else _sending_interval_s(time_s)
    period_s = period_s or steady_period_s(time_s) or _usual_period_s(np.diff(time_s), has_grid)
    return float(f"{1 / period_s:.5g}")


def _sending_interval_s(time_s: FloatArray) -> float | None:
    """Find the interval that a radio is set to, if its delays and losses add up over time.

    Returns None if they cancel, as a stamp's errors do, or if the stamps are too coarse to tell.
    """
    steps_s = np.diff(time_s)
    durations_s = np.diff(time_s[::_STRETCH_STEPS])
    if len(durations_s) < 4 or np.allclose(steps_s, steps_s.round(3), rtol=0, atol=1e-6):
        return None
    median_s = float(np.median(steps_s))
    mean_s = steps_s[steps_s <= longest_step_s(1 / median_s)].mean()
    scatter_s = np.ptp(np.quantile(steps_s, [0.1, 0.9]))
    adds_up = np.ptp(np.quantile(durations_s, [0.25, 0.75])) > 2 * scatter_s
    is_usual = abs(mean_s / median_s - 1) < 0.3 and not comes_in_bursts(steps_s)
    return median_s if adds_up and is_usual else None


def steady_period_s(time_s: FloatArray) -> float | None:
    """Measure the period over stretches of many samples, in which the stamps' errors cancel.

    A stretch that has lost a sample is longer than the others, and is left out. Returns None unless
    most agree, or if each lies within one burst.
    """
    n_steps = min(_STRETCH_STEPS, (len(time_s) - 1) // 6)
    if n_steps < 8 or comes_in_bursts(np.diff(time_s)):
        return None
    durations_s = np.diff(time_s[::n_steps])
    usual_s = np.median(durations_s)
    errors = np.abs(durations_s / usual_s - 1) * n_steps  # in periods
    is_whole = errors < min(0.9, 0.25 + 2 * np.quantile(errors, 0.75))
    return float(durations_s[is_whole].mean() / n_steps) if is_whole.mean() > 0.7 else None


def comes_in_bursts(steps_s: FloatArray) -> bool:
    """Whether most samples lie in short bursts, with a longer wait after each."""
    waits = np.flatnonzero(steps_s > _WAIT_STEPS * np.median(steps_s))
    if len(waits) < _MIN_BURSTS or np.median(steps_s[waits]) > _MAX_BURST_INTERVAL_S:
        return False
    burst_s = len(steps_s) / len(waits) * np.median(steps_s)
    return bool(burst_s < min(_MAX_BURST_S, np.median(steps_s[waits])))


def _usual_period_s(steps_s: FloatArray, has_grid: bool) -> float:
    """Take the usual step if the others are its multiples, as with losses, and else the mean."""
    median_s = float(np.quantile(steps_s, 0.5, method="lower"))
    longest_s = longest_step_s(1 / median_s)
    if not has_grid and comes_in_bursts(steps_s):
        waits = np.flatnonzero(steps_s > _WAIT_STEPS * median_s)
        longest_s = max(longest_s, 3 * float(np.median(steps_s[waits])))
        cycles_s = steps_s[waits[0] : waits[-1]]  # Whole bursts, each with its wait.
        return float(cycles_s[cycles_s <= longest_s].mean())
    mean_s = float(steps_s[steps_s <= longest_s].mean())
    usual_s = _unrounded_s(steps_s, median_s)
    multiples = np.maximum(np.round(steps_s / usual_s), 1)
    is_on_grid = np.abs(steps_s / usual_s - multiples) <= 0.25
    return usual_s if is_on_grid.mean() > 0.6 and abs(mean_s / usual_s - 1) < 0.3 else mean_s


def _unrounded_s(steps_s: FloatArray, median_s: float) -> float:
    """Average the median step with the commoner size beside it, as rounding makes two of one."""
    sizes_s, counts = np.unique(np.round(steps_s, 9), return_counts=True)
    counts[(sizes_s < 0.66 * median_s) | (sizes_s > 1.51 * median_s)] = 0
    middle = int(np.abs(sizes_s - median_s).argmin())
    below, above = slice(max(middle - 1, 0), middle + 1), slice(middle, middle + 2)
    pair = below if counts[below].sum() > counts[above].sum() else above
    return float(np.average(sizes_s[pair], weights=counts[pair]))

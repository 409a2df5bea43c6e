"""Recover a sensor's sampling grid from timestamps that are coarser than its samples.

A sensor samples evenly. Its stamps may be rounded, or be those of whole batches, or tell when each
sample arrived. Their offsets from the grid then scatter within a band, and only samples that were
lost move that band for good.
"""

from itertools import pairwise

import numpy as np

from harflow.captures.clock.batches import MAX_DELAY_S, MIN_BATCHES, Batches
from harflow.core.streams import Array, FloatArray

_MAX_SMOOTHED_BATCHES = 31


def fit_grid(timestamps_s: FloatArray, batches: Batches, stated_hz: float | None) -> FloatArray:
    """Return the even time of each sample, with gaps where samples were lost.

    With fewer than `MIN_BATCHES`, the rate must be stated.
    """
    anchors, period_s = _anchors_and_period(timestamps_s, batches)
    is_stated = stated_hz and (len(batches) < MIN_BATCHES or abs(period_s * stated_hz - 1) < 0.002)
    period_s = 1 / stated_hz if stated_hz and is_stated else period_s
    runs = _runs(timestamps_s, batches, anchors, period_s)
    period_s = period_s if is_stated else _fit_period_s(timestamps_s, anchors, runs) or period_s

    rows = np.arange(len(timestamps_s))
    offsets_s = timestamps_s[anchors] - anchors * period_s
    interval_s = period_s * len(rows) / len(batches)
    width = int(np.clip(MAX_DELAY_S / interval_s, 5, _MAX_SMOOTHED_BATCHES)) | 1
    time_s = rows * period_s
    for run in runs:
        run_rows = slice(batches.first[run][0], batches.last[run][-1] + 1)
        time_s[run_rows] += np.interp(rows[run_rows], anchors[run], _smooth(offsets_s[run], width))
    # Runs are fitted apart, and must not overlap.
    least_s = rows * period_s / 4
    return np.asarray(np.maximum.accumulate(time_s - least_s) + least_s)


def _anchors_and_period(timestamps_s: FloatArray, batches: Batches) -> tuple[Array, float]:
    """Choose the sample of each batch whose time its stamp is, and estimate the period from those.

    A batch arrives after its last sample, but a rounded stamp is that of its first.
    """
    is_shared = np.array_equal(timestamps_s[batches.first], timestamps_s[batches.last])
    ends = (batches.first, batches.last) if is_shared else (batches.last, batches.first)
    fits = []
    for anchors in ends:
        periods_s = np.diff(timestamps_s[anchors]) / np.diff(anchors)
        period_s = _usual_period_s(timestamps_s, anchors, float(np.median(periods_s)))
        errors_s = np.diff(timestamps_s[anchors] - anchors * period_s)
        fits.append((float(np.quantile(np.abs(errors_s), 0.7)), anchors, period_s))
    usual, other = fits
    _, anchors, period_s = other if other[0] < 0.7 * usual[0] - 1e-6 else usual
    return anchors, period_s


def _usual_period_s(timestamps_s: FloatArray, anchors: Array, rough_s: float) -> float:
    """Average the period over the steps between batches that hide no loss.

    A step that is too long for its samples hides one, unless a step that is too short follows.
    """
    steps_s, counts = np.diff(timestamps_s[anchors]), np.diff(anchors)
    period_s = rough_s
    for _ in range(3):
        errors_s = steps_s - counts * period_s
        scatter_s = np.quantile(np.abs(errors_s), 0.6)
        is_usual = np.abs(errors_s) <= max(4 * scatter_s, 1.1 * period_s)
        period_s = float(steps_s[is_usual].sum() / counts[is_usual].sum())
    return period_s


def _runs(
    timestamps_s: FloatArray, batches: Batches, anchors: Array, period_s: float
) -> list[slice]:
    """Split the batches where one comes late, and those after it do not catch up."""
    from scipy.ndimage import median_filter, minimum_filter1d

    offsets_s = timestamps_s - np.arange(len(timestamps_s)) * period_s
    anchor_steps_s = np.diff(offsets_s[anchors])
    drift_s = median_filter(anchor_steps_s, 15, mode="mirror") if len(batches) > 15 else 0
    scatter_s = np.quantile(np.abs(anchor_steps_s - drift_s), 0.5, method="lower")
    is_single = len(batches) == len(timestamps_s)
    threshold_s = max((0.5 if is_single else 1.5) * period_s, 4 * scatter_s)

    horizon = int(MAX_DELAY_S / period_s * len(batches) / len(timestamps_s)) // 2 + 1
    least_ahead_s = minimum_filter1d(
        offsets_s[batches.last], 2 * horizon + 1, origin=-horizon, mode="nearest"
    )
    late_s = np.diff(offsets_s[batches.first]) - drift_s
    lasting_s = least_ahead_s[1:] - offsets_s[batches.last][:-1]
    is_loss = (np.minimum(late_s, lasting_s) > threshold_s) | (late_s > 6 * MAX_DELAY_S)
    return [slice(*ends) for ends in pairwise([0, *np.flatnonzero(is_loss) + 1, len(batches)])]


def _fit_period_s(timestamps_s: FloatArray, anchors: Array, runs: list[slice]) -> float | None:
    """Take the median period between batches that are half a run apart."""
    periods_s, weights = [], []
    for run in runs:
        rows = anchors[run]
        lag = (len(rows) + 1) // 2
        counts = rows[lag:] - rows[:-lag]
        periods_s.append((timestamps_s[rows[lag:]] - timestamps_s[rows[:-lag]]) / counts)
        weights.append(counts)
    if sum(map(len, weights)) < 3:
        return None
    pooled = np.concatenate(periods_s)
    return float(np.quantile(pooled, 0.5, weights=np.concatenate(weights), method="inverted_cdf"))


def _smooth(offsets_s: FloatArray, width: int) -> FloatArray:
    """Follow a clock's drift, but not its jitter or a late batch."""
    from scipy.ndimage import median_filter, uniform_filter1d

    if len(offsets_s) <= width:
        return np.full(len(offsets_s), np.median(offsets_s))
    medians_s = median_filter(offsets_s, width, mode="mirror")
    return np.asarray(uniform_filter1d(medians_s, width, mode="nearest"))

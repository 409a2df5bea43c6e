"""Recover a sensor's sampling grid from timestamps that are coarser than its samples.

A sensor samples evenly. Its stamps may be rounded, or be those of whole batches, or tell when each
sample arrived. Their offsets from the grid then scatter within a band, and only samples that were
lost move that band for good.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harflow.captures.clock.rate import steady_period_s
from harflow.core.streams import Array, FloatArray

MIN_BATCHES = 5
_MAX_ARRIVAL_STEP_S = 0.006  # between the samples of one batch
_MAX_ARRIVAL_S = 0.25  # for a whole batch
_MAX_DELAY_S = 10  # for which a device holds samples back
_MIN_BATCHED_SHARE = 0.05
_MAX_SMOOTHED_BATCHES = 31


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


def find_batches(timestamps_s: FloatArray, samples: Array) -> Batches | None:
    """Group the samples that were stamped together. None if each stamp is a sample's own time."""
    steps_s = np.diff(timestamps_s)
    mean_step_s = np.minimum(steps_s, _MAX_DELAY_S).mean()
    is_boundary = steps_s > min(_MAX_ARRIVAL_STEP_S, mean_step_s / 3)
    if np.mean(~is_boundary) >= _MIN_BATCHED_SHARE and is_boundary.sum() >= MIN_BATCHES - 1:
        batches = Batches.between(is_boundary)
        spans_s = timestamps_s[batches.last] - timestamps_s[batches.first]
        if np.median(spans_s) <= _MAX_ARRIVAL_S and _values_run_on(samples, is_boundary):
            return batches
    if np.mean(steps_s == 0) >= _MIN_BATCHED_SHARE:
        return Batches.between(steps_s > 0)
    return Batches.between(steps_s > 0) if _is_rounded(timestamps_s) else None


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
    width = int(np.clip(_MAX_DELAY_S / interval_s, 5, _MAX_SMOOTHED_BATCHES)) | 1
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

    horizon = int(_MAX_DELAY_S / period_s * len(batches) / len(timestamps_s)) // 2 + 1
    least_ahead_s = minimum_filter1d(
        offsets_s[batches.last], 2 * horizon + 1, origin=-horizon, mode="nearest"
    )
    late_s = np.diff(offsets_s[batches.first]) - drift_s
    lasting_s = least_ahead_s[1:] - offsets_s[batches.last][:-1]
    is_loss = (np.minimum(late_s, lasting_s) > threshold_s) | (late_s > 6 * _MAX_DELAY_S)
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

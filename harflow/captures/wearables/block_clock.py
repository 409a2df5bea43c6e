"""Repair a clock that stamps blocks of samples. The work is per block, so a week is quick."""

from dataclasses import dataclass

import numpy as np

from harflow.captures.binary_logs import in_range
from harflow.captures.capture import CaptureError
from harflow.captures.wearables.blocks import Blocks
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

# A device may lie idle for days, but no battery lasts so long.
_MAX_GAP_S = 200 * 24 * 3600
# As shares of a block's duration: how far the next may start from its end and still follow on,
# and how far it may reach back into it before the clock counts as set back.
_MAX_JITTER = 0.1
_MAX_OVERLAP = 0.5
_MIN_BLOCKS_TO_JUDGE = 10


@dataclass(frozen=True)
class BlockClock:
    """The `blocks` to keep, in order. Each starts `starts_s` after the first, at `origin_s`.

    `steps_s` is the time between the samples of each block.
    """

    blocks: Blocks
    origin_s: float
    starts_s: FloatArray
    steps_s: FloatArray
    rate_hz: float

    def time_s(self) -> FloatArray:
        """Return the time of each sample."""
        time_s = np.empty(self.blocks.counts.sum())
        first = 0
        for rows in self.blocks.batches():
            ranks = np.arange(self.blocks.counts[rows.start], dtype=float)
            batch_s = self.steps_s[rows, None] * ranks
            batch_s += self.starts_s[rows, None]
            time_s[first : first + batch_s.size] = batch_s.ravel()
            first += batch_s.size
        return time_s


@dataclass(frozen=True)
class _Spans:
    """When each block starts and how long it lasts, by its own timestamp."""

    starts_s: FloatArray
    durations_s: FloatArray

    @classmethod
    def of(cls, blocks: Blocks, rate_hz: float) -> "_Spans":
        return cls(blocks.timestamps_s - blocks.stamped / rate_hz, blocks.counts / rate_hz)

    def __getitem__(self, rows: Array) -> "_Spans":
        return _Spans(self.starts_s[rows], self.durations_s[rows])

    def lags_s(self, ahead: int = 1) -> FloatArray:
        """The time from the end of each block to the start of the one so many `ahead`."""
        return self.starts_s[ahead:] - self.starts_s[:-ahead] - self.durations_s[:-ahead]

    def follows_on(self) -> Array:
        return np.abs(self.lags_s()) <= _MAX_JITTER * self.durations_s[:-1]

    def is_reset(self, ahead: int = 1) -> Array:
        lags_s = self.lags_s(ahead)
        return (lags_s < -_MAX_OVERLAP * self.durations_s[:-ahead]) | (lags_s > _MAX_GAP_S)


def repair(blocks: Blocks) -> BlockClock:
    """Put the blocks in order on one clock, and measure their true rate."""
    is_dated = np.isfinite(blocks.timestamps_s)
    warn("blocks of samples with an impossible date were dropped", np.sum(~is_dated))
    blocks = blocks[is_dated & (blocks.counts > 0)]
    if blocks.counts.sum() < 2:
        raise CaptureError("it holds fewer than two samples. Download it from the device again.")
    rate_hz = _median_rate_hz(blocks)
    blocks = blocks[~_copy_mask(blocks, _Spans.of(blocks, rate_hz))]
    blocks = blocks[_best_order(blocks, _Spans.of(blocks, rate_hz))]
    blocks = blocks[~_stray_mask(_Spans.of(blocks, rate_hz))]
    return _place(blocks, _mean_rate_hz(blocks, _Spans.of(blocks, rate_hz)))


def _median_rate_hz(blocks: Blocks) -> float:
    """Estimate the rate from those steps between timestamps that are near the nominal rate."""
    steps_s = np.diff(blocks.timestamps_s)
    samples = blocks.counts[:-1] + np.diff(blocks.stamped)
    rates_hz = samples[steps_s > 0] / steps_s[steps_s > 0]
    plausible_hz = rates_hz[in_range(rates_hz / blocks.nominal_rate_hz, 0.8, 1.25)]
    return float(np.median(plausible_hz)) if len(plausible_hz) else blocks.nominal_rate_hz


def _mean_rate_hz(blocks: Blocks, spans: _Spans) -> float:
    """Measure the rate over all blocks that follow on."""
    follows_on = spans.follows_on()
    if len(blocks) > _MIN_BLOCKS_TO_JUDGE and follows_on.mean() < 0.1:
        raise CaptureError(
            f"its timestamps do not fit its rate of {blocks.nominal_rate_hz:g} Hz. Download it "
            "from the device again."
        )
    if not follows_on.any():
        return blocks.nominal_rate_hz
    return float(blocks.counts[:-1][follows_on].sum() / np.diff(spans.starts_s)[follows_on].sum())


def _copy_mask(blocks: Blocks, spans: _Spans) -> Array:
    """Mark the blocks that repeat the time and the samples of an earlier one."""
    _, start_index, counts = np.unique(spans.starts_s, return_inverse=True, return_counts=True)
    is_copy = np.zeros(len(blocks), bool)
    seen = set()
    for row in np.flatnonzero(counts[start_index] > 1):
        key = start_index[row], hash(blocks.payloads(slice(row, row + 1)).tobytes())
        is_copy[row] = key in seen
        seen.add(key)
    warn("blocks of samples that were saved twice were dropped", is_copy.sum())
    return is_copy


def _best_order(blocks: Blocks, spans: _Spans) -> Array:
    """Choose the order in which most blocks follow on: the file's, the device's or the clock's.

    Sorting by time alone would shuffle the samples from before and after a reset of the clock.
    """
    orders = [
        np.arange(len(blocks)),
        np.argsort(blocks.sequence, kind="stable"),
        np.argsort(spans.starts_s, kind="stable"),
    ]
    best = max(orders, key=lambda order: np.count_nonzero(spans[order].follows_on()))
    warn("blocks of samples out of order were sorted", np.sum(np.diff(best) < 0))
    return best


def _stray_mask(spans: _Spans) -> Array:
    """Mark each lone block whose time does not lie between those of its neighbours."""
    follows_on = np.pad(spans.follows_on(), 1)
    is_reset = np.pad(spans.is_reset(), 1)
    if not follows_on.any():
        return np.zeros(len(spans.starts_s), bool)
    is_alone = ~follows_on[:-1] & ~follows_on[1:]
    neighbours_agree = ~np.pad(spans.is_reset(ahead=2), 1)
    is_stray = np.asarray(is_alone & neighbours_agree & (is_reset[:-1] | is_reset[1:]))
    warn(
        "stray blocks of samples, with timestamps far from their neighbours', were dropped",
        is_stray.sum(),
    )
    return is_stray


def _place(blocks: Blocks, rate_hz: float) -> BlockClock:
    """Spread each block's samples up to the start of the next, unless a gap lies between."""
    spans = _Spans.of(blocks, rate_hz)
    lags_s = spans.lags_s()
    is_reset = spans.is_reset()
    is_gap = ~is_reset & ~spans.follows_on() & (lags_s > 0)
    warn(
        "the clock was reset; the samples after the reset were joined to those before it",
        is_reset.sum(),
    )
    warn("gaps were found, and left empty", is_gap.sum())
    shifts_s = np.cumulative_sum(np.where(is_reset, lags_s, 0), include_initial=True)
    starts_s = spans.starts_s - spans.starts_s[0] - shifts_s
    steps_s = np.where(is_gap, 1 / rate_hz, np.diff(starts_s) / blocks.counts[:-1])
    return BlockClock(
        blocks,
        float(spans.starts_s[0]),
        starts_s,
        np.append(steps_s, 1 / rate_hz),
        float(f"{rate_hz:.5g}"),
    )

"""Put samples in the order in which they were taken, on a clock that runs on.

Where a clock jumps, the samples after the jump may be strays, a block that was saved out of order,
or those after a reset. What tells them apart is how they would fit among all the others.
"""

from itertools import pairwise

import numpy as np

from harflow.captures.clock.stamps import MAX_GAP_S, is_an_hour, jump_threshold_s
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_MIN_FAR_JUMP_S = 60
_MAX_BACKWARD_SHARE = 0.1


def has_order(timestamps_s: FloatArray) -> bool:
    """Whether timestamps tell an order: they mostly rise, or are an even clock that is shuffled."""
    steps_s = np.diff(timestamps_s)
    return bool(steps_s.any()) and (_mostly_rise(steps_s) or _is_shuffled(timestamps_s))


def put_in_order(timestamps_s: FloatArray, is_absolute: bool) -> tuple[Array, FloatArray]:
    """Return the rows to keep, in order, and their timestamps, which never fall."""
    rows = np.arange(len(timestamps_s))
    if _mostly_rise(np.diff(timestamps_s)):
        is_stray = _stray_mask(timestamps_s)
        warn(
            "stray samples, with timestamps far from their neighbours', were dropped",
            is_stray.sum(),
        )
        rows = rows[~is_stray]
        timestamps_s = timestamps_s[rows]
        if not _is_out_of_order(timestamps_s, is_absolute):
            timestamps_s = _join_resets(timestamps_s)
    warn("samples out of order were sorted", np.sum(np.diff(timestamps_s) < 0))
    # Blocks may meet within one coarse stamp, so there the earlier block comes first.
    blocks = _block_numbers(timestamps_s)
    block_means_s = np.bincount(blocks, timestamps_s) / np.bincount(blocks)
    order = np.lexsort((np.round(block_means_s, 6)[blocks], timestamps_s))
    return rows[order], _join_resets(timestamps_s[order])


def _mostly_rise(steps_s: FloatArray) -> bool:
    jump_s = jump_threshold_s(steps_s)
    return bool(np.mean(steps_s < -jump_s) < _MAX_BACKWARD_SHARE and np.any(steps_s > 0))


def _is_shuffled(timestamps_s: FloatArray) -> bool:
    steps_s = np.diff(np.sort(timestamps_s))
    is_even = np.abs(steps_s - np.median(steps_s)) < np.median(steps_s) / 2
    return bool(is_even.mean() > 0.95 and steps_s.max() <= jump_threshold_s(steps_s))


def _block_numbers(timestamps_s: FloatArray) -> Array:
    """Number the blocks of samples between the clock's jumps."""
    steps_s = np.diff(timestamps_s)
    return np.cumulative_sum(np.abs(steps_s) > jump_threshold_s(steps_s), include_initial=True)


def _seams(timestamps_s: FloatArray, blocks: Array) -> tuple[Array, FloatArray]:
    """Find where two blocks would meet if sorted: both their numbers, and the step between."""
    order = np.argsort(timestamps_s, kind="stable")
    seams = np.flatnonzero(np.diff(blocks[order]))
    before, after = order[seams], order[seams + 1]
    return blocks[np.column_stack([before, after])], timestamps_s[after] - timestamps_s[before]


def _is_out_of_order(timestamps_s: FloatArray, is_absolute: bool) -> bool:
    """Whether the blocks, once sorted, would follow each other and not run side by side.

    A device's own clock may also have been reset to an earlier time, so its blocks must touch.
    """
    steps_s = np.diff(timestamps_s)
    jump_s = jump_threshold_s(steps_s)
    if not np.any(steps_s < -jump_s):
        return False
    blocks = _block_numbers(timestamps_s)
    _, seam_steps_s = _seams(timestamps_s, blocks)
    if len(seam_steps_s) > 2 * blocks[-1]:
        return False
    is_summer_time = np.any(is_an_hour(steps_s) & (steps_s < 0))
    closes_jumps = np.sum(seam_steps_s > jump_s) < blocks[-1]
    return bool(closes_jumps or (is_absolute and not is_summer_time))


def _stray_mask(timestamps_s: FloatArray) -> Array:
    """Mark the few samples for which the clock jumps away and back, or that lie far outside."""
    steps_s = np.diff(timestamps_s)
    is_stray = np.zeros(len(timestamps_s), bool)
    jumps = np.flatnonzero(np.abs(steps_s) > jump_threshold_s(steps_s))
    for jump_out, jump_back in pairwise(jumps):
        net_step_s = timestamps_s[jump_back + 1] - timestamps_s[jump_out]
        comes_back = 0 <= net_step_s < np.abs(steps_s[[jump_out, jump_back]]).min()
        is_few = jump_back - jump_out < len(timestamps_s) / 10
        is_stray[jump_out + 1 : jump_back + 1] = comes_back and is_few
    max_edge_samples = max(1, len(timestamps_s) // 100)
    far_s = max(_MIN_FAR_JUMP_S, len(steps_s) * np.median(steps_s))
    far_jumps = jumps[np.abs(steps_s[jumps]) > far_s]
    early_jumps = far_jumps[far_jumps < max_edge_samples]
    late_jumps = far_jumps[far_jumps >= len(steps_s) - max_edge_samples]
    is_stray[: early_jumps.max(initial=-1) + 1] = True
    is_stray[late_jumps.min(initial=len(steps_s)) + 1 :] = True
    return is_stray & ~_fills_hole(timestamps_s) if is_stray.any() else is_stray


def _fills_hole(timestamps_s: FloatArray) -> Array:
    """Mark the blocks that would touch another if sorted, and not crowd it."""
    steps_s = np.diff(timestamps_s)
    blocks = _block_numbers(timestamps_s)
    neighbours, seam_steps_s = _seams(timestamps_s, blocks)
    touching = neighbours[seam_steps_s <= jump_threshold_s(steps_s)]
    crowded = neighbours[seam_steps_s < 0.6 * np.median(steps_s)]
    return np.isin(blocks, np.setdiff1d(touching, crowded))


def _join_resets(timestamps_s: FloatArray) -> FloatArray:
    steps_s = np.diff(timestamps_s)
    if not steps_s.any():
        return timestamps_s
    is_reset = (steps_s < -jump_threshold_s(steps_s)) | (steps_s > MAX_GAP_S)
    warn(
        "the clock was reset; the samples after the reset were joined to those before it",
        is_reset.sum(),
    )
    shifts_s = np.where(is_reset, np.median(np.abs(steps_s[steps_s != 0])) - steps_s, 0)
    return np.asarray(timestamps_s + np.cumulative_sum(shifts_s, include_initial=True))

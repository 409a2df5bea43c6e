"""Tell a sample that was saved twice from a new one under the same timestamp."""

import numpy as np

from harflow.captures.clock.stamps import rank_in_group
from harflow.core.lazy_array import blocks
from harflow.core.streams import Array, FloatArray

_COMPARED_VALUES = 32


def copy_mask(timestamps_s: FloatArray, samples: Array) -> Array:
    """Mark the samples that repeat the timestamp and the values of an earlier one.

    Where a batch shares one timestamp, a sensor at rest does that too. There a copy must also
    have the same place in its batch.
    """
    is_copy = np.zeros(len(timestamps_s), bool)
    _, stamp_index, counts = np.unique(timestamps_s, return_inverse=True, return_counts=True)
    repeated = np.flatnonzero(counts[stamp_index] > 1)
    if not len(repeated):
        return is_copy
    values = _leading_values(samples[repeated])
    starts_batch = np.append(True, np.diff(timestamps_s) != 0)
    ranks, sizes = rank_in_group(starts_batch)
    if _shares_stamps(starts_batch[repeated], values):
        usual_size = int(np.median(sizes))
        ranks[sizes == 2 * usual_size] %= usual_size  # It may have been sent twice.
    else:
        ranks[:] = 0
    keys = np.column_stack([timestamps_s[repeated], ranks[repeated], values])
    is_copy[repeated] = True
    is_copy[repeated[np.unique(keys, axis=0, return_index=True)[1]]] = False
    return is_copy


def _leading_values(samples: Array) -> Array:
    parts = [
        block.reshape(len(block), -1)[:, :_COMPARED_VALUES].copy() for _, block in blocks(samples)
    ]
    values = np.nan_to_num(np.concatenate(parts))
    return np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values


def _shares_stamps(starts_batch: Array, values: Array) -> bool:
    """Whether values change under one timestamp about as often as from one to the next.

    If they hardly change at all, a timestamp that comes over three times is a batch's.
    """
    changes = np.asarray(np.diff(values, axis=0).any(axis=1))
    is_boundary = starts_batch[1:]
    within = changes[~is_boundary]
    across = changes[is_boundary].mean() if is_boundary.any() else 1
    is_still = len(within) > 2 * is_boundary.sum() and across < 0.1
    return bool(len(within) >= 10 and (is_still or within.mean() > 0.25 * across))

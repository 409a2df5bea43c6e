"""One level of the discrete wavelet transform, compiled to work on all columns at once.

A filter is a tuple. Its length is then known to the compiler, which unrolls the loop over its taps.
"""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array

Filter = tuple[float, ...]


_compiled = jit(nogil=True, fastmath={"contract"})


@_compiled
def split(values: Array, low: Filter, high: Filter) -> tuple[Array, Array]:
    """The smooth half and the detail of values that are mirrored at their ends."""
    length, width = values.shape
    taps = len(low)
    smooth = np.empty(((length + taps - 1) // 2, width), values.dtype)
    detail = np.empty_like(smooth)
    for row in range(len(smooth)):
        first = 2 * row + 2 - taps
        is_inside = 0 <= first <= length - taps
        window = values[first : first + taps] if is_inside else _mirrored(values, first, taps)
        for column in range(width):
            low_sum = high_sum = values.dtype.type(0)
            for tap in range(taps):
                low_sum += low[tap] * window[taps - 1 - tap, column]
                high_sum += high[tap] * window[taps - 1 - tap, column]
            smooth[row, column] = low_sum
            detail[row, column] = high_sum
    return smooth, detail


@_compiled
def _mirrored(values: Array, first: int, n_rows: int) -> Array:
    length, width = values.shape
    rows = np.empty((n_rows, width), values.dtype)
    for row in range(n_rows):
        index = (first + row) % (2 * length)
        for column in range(width):
            rows[row, column] = values[min(index, 2 * length - 1 - index), column]
    return rows


@_compiled
def merge(smooth: Array, detail: Array, thresholds: Array, low: Filter, high: Filter) -> Array:
    """The reverse, once each column of `detail` is shrunk in place by its threshold."""
    length, width = detail.shape
    half = len(low) // 2
    for row in range(length):
        shrunk = detail[row]
        for column in range(width):
            shrunk[column] -= min(max(shrunk[column], -thresholds[column]), thresholds[column])
    values = np.empty((2 * (length - half + 1), width), detail.dtype)
    for row in range(len(values) // 2):
        for column in range(width):
            even = odd = values.dtype.type(0)
            for tap in range(half):
                source = np.uint64(row + half - 1 - tap), column
                even += low[2 * tap] * smooth[source] + high[2 * tap] * detail[source]
                odd += low[2 * tap + 1] * smooth[source] + high[2 * tap + 1] * detail[source]
            values[2 * row, column] = even
            values[2 * row + 1, column] = odd
    return values

"""One level of the discrete wavelet transform, compiled to work on all columns at once.

`filters` is a PyWavelets filter bank: low and high to split, then low and high to merge.
"""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array


@jit(nogil=True)
def split(values: Array, filters: Array) -> tuple[Array, Array]:
    """The smooth half and the detail of values that are mirrored at their ends."""
    length, width = values.shape
    taps = filters.shape[1]
    smooth = np.zeros(((length + taps - 1) // 2, width), values.dtype)
    detail = np.zeros_like(smooth)
    for row in range(len(smooth)):
        low, high = smooth[row], detail[row]
        for tap in range(taps):
            index = (2 * row + 1 - tap) % (2 * length)
            source = values[min(index, 2 * length - 1 - index)]
            to_low, to_high = filters[0, tap], filters[1, tap]
            for column in range(width):
                low[column] += to_low * source[column]
            for column in range(width):
                high[column] += to_high * source[column]
    return smooth, detail


@jit(nogil=True)
def merge(smooth: Array, detail: Array, thresholds: Array, filters: Array) -> Array:
    """The reverse, once each column of `detail` is shrunk in place by its threshold."""
    length, width = detail.shape
    half = filters.shape[1] // 2
    for high in detail:
        for column in range(width):
            high[column] -= min(max(high[column], -thresholds[column]), thresholds[column])
    values = np.zeros((2 * (length - half + 1), width), detail.dtype)
    for row in range(len(values)):
        merged = values[row]
        for tap in range(half):
            low, high = smooth[row // 2 + half - 1 - tap], detail[row // 2 + half - 1 - tap]
            of_low, of_high = filters[2, 2 * tap + row % 2], filters[3, 2 * tap + row % 2]
            for column in range(width):
                merged[column] += of_low * low[column] + of_high * high[column]
    return values

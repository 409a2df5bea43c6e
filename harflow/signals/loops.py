"""Compiled loops over rows of many columns, such as subcarriers or the bins of a spectrogram."""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array

_TINY = np.finfo(np.float32).tiny


@jit(nogil=True, error_model="numpy", fastmath=True)
def relative_amplitudes(parts: Array, order: Array, amplitudes: Array) -> None:
    """Fill `amplitudes` with each packet's magnitudes over their RMS, in the `order` of columns.

    A row of `parts` has a packet's real and imaginary parts in turn.
    """
    width = len(order)
    magnitudes = np.empty(width, np.float32)
    for row in range(len(parts)):
        total = np.float32(0)
        for column in range(width):
            power = parts[row, 2 * column] ** 2 + parts[row, 2 * column + 1] ** 2
            magnitudes[column] = np.sqrt(power)
            total += power
        scale = np.float32(1) / (np.sqrt(total / np.float32(width)) + _TINY)
        for column in range(width):
            amplitudes[row, column] = scale * magnitudes[order[column]]


@jit(nogil=True)
def interpolate_rows(values: Array, before: Array, fractions: Array, result: Array) -> None:
    """Fill `result` with rows that lie these fractions of the way from `before` to the next."""
    for row in range(len(result)):
        first, second, fraction = values[before[row]], values[before[row] + 1], fractions[row]
        for column in range(len(first)):
            result[row, column] = first[column] + fraction * (second[column] - first[column])


@jit(nogil=True)
def symmetric_filter(values: Array, weights: Array, filtered: Array) -> None:
    """Fill `filtered` with each column's moving sum. `weights` go from the centre outward.

    The first and last rows are held. The terms are added in the order and precision of SciPy's.
    """
    length, width = values.shape
    totals = np.empty(width)
    for row in range(length):
        for column in range(width):
            totals[column] = weights[0] * values[row, column]
        for lag in range(len(weights) - 1, 0, -1):
            before, after = values[max(row - lag, 0)], values[min(row + lag, length - 1)]
            weight = weights[lag]
            for column in range(width):
                totals[column] += weight * (np.float64(before[column]) + after[column])
        for column in range(width):
            filtered[row, column] = totals[column]

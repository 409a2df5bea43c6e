"""The inner loops of the random convolutions, compiled."""

import numpy as np
from numba import njit

from harflow.core.streams import Array

_BLOCK = 2048  # samples; so few that a kernel's work on them stays in the processor's cache


@njit(cache=True, nogil=True, fastmath=True)
def shares_beyond(
    padded: Array,
    weights: Array,
    places: Array,
    curves: Array,
    mixes: Array,
    taps: Array,
    dilations: Array,
    thresholds: Array,
) -> Array:
    """Of shape (frame, kernel, weighting, threshold). `places` has the frames' first samples.

    Beyond is above a positive threshold and below a negative one.
    """
    margin, frames = (padded.shape[1] - weights.shape[1]) // 2, len(places) - 1
    shares = np.zeros((frames, len(taps), len(weights), thresholds.shape[1]), np.float32)
    first = 0
    while first < frames:
        stop = min(max(np.searchsorted(places, places[first] + _BLOCK), first + 1), frames)
        start, count = places[first], places[stop] - places[first]
        mixed, output = np.empty(count + 2 * margin, np.float32), np.empty(count, np.float32)
        scales = np.zeros((stop - first, len(weights)), np.float32)
        for frame in range(first, stop):
            for pool in range(len(weights)):
                total = weights[pool, places[frame] : places[frame + 1]].sum()
                scales[frame - first, pool] = 1 / total if total > 0 else 0
        for kernel in range(len(taps)):
            reach = taps.shape[1] // 2 * dilations[kernel]
            near = mixed[: count + 2 * reach]
            near[:], output[:] = 0, 0
            for part in range(mixes.shape[1]):
                _add(
                    near,
                    mixes[kernel, part],
                    padded[curves[kernel, part], start + margin - reach :],
                )
            for tap in range(taps.shape[1]):
                _add(output, taps[kernel, tap], near[tap * dilations[kernel] :])
            for frame in range(first, stop):
                own = output[places[frame] - start : places[frame + 1] - start]
                for pool in range(len(weights)):
                    weight = weights[pool, places[frame] :]
                    for level in range(thresholds.shape[1]):
                        beyond = _weight_beyond(own, weight, thresholds[kernel, level])
                        shares[frame, kernel, pool, level] = beyond * scales[frame - first, pool]
        first = stop
    return shares


@njit(inline="always", fastmath=True)
def _add(target: Array, factor: float, source: Array) -> None:
    if factor:
        for sample in range(len(target)):
            target[sample] += factor * source[sample]


@njit(inline="always", fastmath=True)
def _weight_beyond(values: Array, weights: Array, threshold: float) -> np.float32:
    sign, size, total = np.float32(np.sign(threshold)), abs(threshold), np.float32(0)
    for sample in range(len(values)):
        total += weights[sample] * np.float32(values[sample] * sign > size)
    return total

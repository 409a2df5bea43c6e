"""The inner loops of the random convolutions, compiled.

All that NumPy can do is left to it, since numba takes seconds to compile NumPy's functions.
"""

import numpy as np

from harflow.core.jit import jit
from harflow.core.streams import Array
from harflow.features.kernels import Kernels

_BLOCK = 2048  # samples; so few that a kernel's work on them stays in the processor's cache


def shares_beyond(
    padded: Array, weights: Array, edges: Array, kernels: Kernels, dilations: Array
) -> Array:
    """Convolve, and return the shares in the shape (frame, kernel, weighting, threshold).

    `edges` has the frames' first samples. Beyond is above a positive threshold, and below a
    negative one.
    """
    margin = (padded.shape[1] - weights.shape[1]) // 2
    n_frames = len(edges) - 1
    shape = n_frames, len(dilations), len(weights), kernels.thresholds.shape[1]
    shares = np.zeros(shape, np.float32)
    first = 0
    while first < n_frames:
        stop = min(max(int(np.searchsorted(edges, edges[first] + _BLOCK)), first + 1), n_frames)
        length = edges[stop] - edges[first]
        _convolve_block(
            padded,
            weights,
            edges[first : stop + 1],
            (kernels.curves, kernels.mixes, kernels.taps, dilations, kernels.thresholds),
            np.empty(length + 2 * margin, np.float32),
            np.empty(length, np.float32),
            np.zeros((stop - first, len(weights)), np.float32),
            shares[first:stop],
        )
        first = stop
    return shares


@jit(nogil=True, fastmath=True)
def _convolve_block(
    padded: Array,
    weights: Array,
    edges: Array,
    kernels: tuple[Array, ...],
    mixed: Array,
    output: Array,
    scales: Array,
    shares: Array,
) -> None:
    """Fill `shares` for some adjoining frames. `mixed`, `output` and `scales` are scratch space."""
    curves, mixes, taps, dilations, thresholds = kernels
    start = edges[0]
    margin = (len(mixed) - len(output)) // 2
    for frame in range(len(shares)):
        for weighting in range(len(weights)):
            total = weights[weighting, edges[frame] : edges[frame + 1]].sum()
            scales[frame, weighting] = 1 / total if total > 0 else 0
    for kernel in range(len(taps)):
        reach = taps.shape[1] // 2 * dilations[kernel]
        near = mixed[: len(output) + 2 * reach]
        _clear(near)
        _clear(output)
        for part in range(mixes.shape[1]):
            _add(near, mixes[kernel, part], padded[curves[kernel, part], start + margin - reach :])
        for tap in range(taps.shape[1]):
            _add(output, taps[kernel, tap], near[tap * dilations[kernel] :])
        for frame in range(len(shares)):
            values = output[edges[frame] - start : edges[frame + 1] - start]
            for weighting in range(len(weights)):
                weight = weights[weighting, edges[frame] :]
                for level in range(thresholds.shape[1]):
                    beyond = _weight_beyond(values, weight, thresholds[kernel, level])
                    shares[frame, kernel, weighting, level] = beyond * scales[frame, weighting]


@jit(inline="always", fastmath=True)
def _clear(target: Array) -> None:
    for sample in range(len(target)):
        target[sample] = 0


@jit(inline="always", fastmath=True)
def _add(target: Array, factor: float, source: Array) -> None:
    if factor:
        for sample in range(len(target)):
            target[sample] += factor * source[sample]


@jit(inline="always", fastmath=True)
def _weight_beyond(values: Array, weights: Array, threshold: float) -> np.float32:
    sign = np.float32(np.sign(threshold))
    size = abs(threshold)
    total = np.float32(0)
    for sample in range(len(values)):
        total += weights[sample] * np.float32(values[sample] * sign > size)
    return total

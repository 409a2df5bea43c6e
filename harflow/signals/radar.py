"""From a radar's samples to its echoes by range (Li 2021, chapter 3)."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.constants import speed_of_light
from scipy.signal import hilbert

from harflow.core.streams import Stream


def range_time(stream: Stream) -> Stream:
    """Complex echoes by range, whose phase advances as their target approaches."""
    if stream.bandwidth_hz and not stream.range_m:
        sweeps = stream.values - stream.values.mean(axis=1, keepdims=True)
        window = np.hamming(sweeps.shape[1]).astype(np.float32)
        beats = fft.fft(sweeps * window, axis=1)[:, : sweeps.shape[1] // 2]
        range_m = np.arange(beats.shape[1]) * speed_of_light / (2 * stream.bandwidth_hz)
        return replace(stream, values=beats.conj(), range_m=tuple(range_m.tolist()))
    if stream.kind == "cw":
        return replace(stream, values=stream.values.conj())
    if stream.range_m and not np.iscomplexobj(stream.values):
        return replace(stream, values=hilbert(stream.values, axis=1))
    return stream

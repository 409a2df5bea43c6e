"""Even sampling, which filters need and captures rarely have."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from harflow.core.errors import UnusableStreamError
from harflow.core.streams import Array, FloatArray, Stream

MANY_COLUMNS = 16  # From so many on, a compiled loop along each row beats NumPy and SciPy.
_CHUNK_ROWS = 1024  # Small enough for a chunk to stay in the processor's cache.


def even_runs(stream: Stream, rate_hz: float) -> Iterator[tuple[FloatArray, Array]]:
    """Yield each run of samples between gaps, interpolated at whole multiples of the period.

    float32 values stay float32. All others become double precision.
    """
    has_run = False
    is_float32 = stream.values.dtype == np.float32
    dtype = np.dtype(np.float32) if is_float32 else np.result_type(stream.values, float)
    for run in stream.runs():
        time_s, values = stream.time_s[run], stream.values[run].astype(dtype, copy=False)
        first, last = np.round(time_s[[0, -1]] * rate_hz, 4)
        grid_s = np.arange(np.ceil(first), np.floor(last) + 1) / rate_hz
        if min(len(grid_s), len(time_s)) >= 2:
            has_run = True
            is_even = np.array_equal(grid_s, time_s)
            yield grid_s, values if is_even else _interpolate(time_s, values, grid_s)
    if not has_run:
        raise UnusableStreamError("it has no two consecutive samples without a gap between them")


def _interpolate(time_s: FloatArray, values: Array, grid_s: FloatArray) -> Array:
    before = np.clip(np.searchsorted(time_s, grid_s, side="right") - 1, 0, len(time_s) - 2)
    fractions = ((grid_s - time_s[before]) / np.diff(time_s)[before]).astype(values.real.dtype)
    flat = values.reshape(len(values), -1)
    result = np.empty((len(before), flat.shape[1]), flat.dtype)
    if flat.dtype == np.float32 and flat.shape[1] >= MANY_COLUMNS:
        # Imported late: numba takes a second to load, and most recipes have no need of it.
        from harflow.signals.loops import interpolate_rows

        interpolate_rows(np.ascontiguousarray(flat), before, fractions, result)
    else:
        for first in range(0, len(result), _CHUNK_ROWS):
            rows = slice(first, first + _CHUNK_ROWS)
            earlier, later = (flat.take(before[rows] + lag, axis=0) for lag in (0, 1))
            result[rows] = earlier + fractions[rows, None] * (later - earlier)
    return result.reshape(len(result), *values.shape[1:])


def map_runs(stream: Stream, rate_hz: float, transform: Callable[[Array], Array]) -> Stream:
    """Resample to an even rate, and transform each run between gaps separately."""
    times, values = zip(*even_runs(stream, rate_hz), strict=True)
    return replace(
        stream,
        time_s=concatenate_runs(list(times)),
        values=concatenate_runs([transform(run) for run in values]),
        rate_hz=rate_hz,
    )


def concatenate_runs(runs: list[Array]) -> Array:
    return runs[0] if len(runs) == 1 else np.concatenate(runs)


def intervals(time_s: FloatArray, interval_s: float) -> Iterator[tuple[slice, slice]]:
    """Yield two slices for each interval of the clock: its samples, and those to estimate from.

    The second reaches further back where the end of the recording cuts an interval short. So an
    estimate is the same whether a recording is processed whole or in chunks, and uses no later
    interval.
    """
    interval_index = np.floor(time_s / interval_s + 1e-9)
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(interval_index)) + 1, len(time_s)]):
        earliest = np.searchsorted(time_s, time_s[stop - 1] - interval_s + 1e-9)
        yield slice(first, stop), slice(min(first, earliest), stop)

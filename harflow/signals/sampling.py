"""Even sampling, which filters need and captures rarely have."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from harflow.core.errors import UnusableStreamError
from harflow.core.streams import Array, FloatArray, Stream

_ROWS_AT_ONCE = 1024  # So few that the work on them stays in the processor's cache.


def even_runs(stream: Stream, rate_hz: float) -> Iterator[tuple[FloatArray, Array]]:
    """Each stretch between gaps, interpolated at whole multiples of the period.

    Real values of single precision stay so. All others become double.
    """
    found = False
    single = stream.values.dtype == np.float32
    dtype = np.dtype(np.float32) if single else np.result_type(stream.values, float)
    for run in stream.runs():
        time_s, values = stream.time_s[run], stream.values[run].astype(dtype, copy=False)
        first, last = np.round(time_s[[0, -1]] * rate_hz, 4)
        grid_s = np.arange(np.ceil(first), np.floor(last) + 1) / rate_hz
        if min(len(grid_s), len(time_s)) >= 2:
            found = True
            is_even = np.array_equal(grid_s, time_s)
            yield grid_s, values if is_even else _interpolated(time_s, values, grid_s)
    if not found:
        raise UnusableStreamError("it has no two samples in a row")


def _interpolated(time_s: FloatArray, values: Array, grid_s: FloatArray) -> Array:
    before = np.clip(np.searchsorted(time_s, grid_s, side="right") - 1, 0, len(time_s) - 2)
    shares = ((grid_s - time_s[before]) / np.diff(time_s)[before]).astype(values.real.dtype)
    flat = values.reshape(len(values), -1)
    found = flat.take(before, axis=0)
    for first in range(0, len(found), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        step = flat.take(before[rows] + 1, axis=0)
        step -= found[rows]
        step *= shares[rows, None]
        found[rows] += step
    return found.reshape(len(found), *values.shape[1:])


def map_runs(stream: Stream, rate_hz: float, transform: Callable[[Array], Array]) -> Stream:
    """The stream at an even rate, with each stretch between gaps transformed on its own."""
    times, values = zip(*even_runs(stream, rate_hz), strict=True)
    return replace(
        stream,
        time_s=joined(list(times)),
        values=joined([transform(run) for run in values]),
        rate_hz=rate_hz,
    )


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def intervals(time_s: FloatArray, interval_s: float) -> Iterator[tuple[slice, slice]]:
    """The samples of each interval of the recording's clock, and those that speak for it.

    These reach back where an interval is cut short by the end. So what is estimated from them is
    the same whether a recording is processed whole or in pieces, and needs none of its future.
    """
    numbers = np.floor(time_s / interval_s + 1e-9)
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(numbers)) + 1, len(time_s)]):
        earliest = np.searchsorted(time_s, time_s[stop - 1] - interval_s + 1e-9)
        yield slice(first, stop), slice(min(first, earliest), stop)

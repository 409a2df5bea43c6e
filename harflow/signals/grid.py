"""Even sampling, which filters need and captures rarely have."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from harflow.core.errors import UnusableStreamError
from harflow.core.streams import Array, FloatArray, Stream


def even_runs(stream: Stream, rate_hz: float) -> Iterator[tuple[FloatArray, Array]]:
    """Each stretch between gaps, interpolated at whole multiples of the period."""
    found = False
    for run in stream.runs():
        time_s, values = stream.time_s[run], stream.values[run]
        first, last = np.round(time_s[[0, -1]] * rate_hz, 4)
        grid_s = np.arange(np.ceil(first), np.floor(last) + 1) / rate_hz
        if min(len(grid_s), len(time_s)) >= 2:
            found = True
            yield grid_s, make_interp_spline(time_s, values, k=1, check_finite=False)(grid_s)
    if not found:
        raise UnusableStreamError("it has no two samples in a row")


def map_runs(stream: Stream, rate_hz: float, transform: Callable[[Array], Array]) -> Stream:
    """The stream at an even rate, with each stretch between gaps transformed on its own."""
    times, values = zip(*even_runs(stream, rate_hz), strict=True)
    return replace(
        stream,
        time_s=np.concatenate(times),
        values=np.concatenate([transform(run) for run in values]),
        rate_hz=rate_hz,
    )

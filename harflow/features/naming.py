"""A recipe's features of one stretch of a stream, under names that say where they came from."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from harflow.core.errors import InputError
from harflow.core.notes import note
from harflow.core.steps import Step
from harflow.core.streams import Segment, Stream

_FEWEST_SAMPLES = 4


def named_features(
    stream: Stream, from_s: float, to_s: float, bounded: bool, features: Mapping[str, Step]
) -> dict[str, float]:
    """`<stream>.<channel>.<feature>`, such as `wrist.acc.magnitude.rms`. NaN means missing."""
    first, stop = np.searchsorted(stream.time_s, np.array([from_s, to_s]) - 1e-9)
    if stop - first < _FEWEST_SAMPLES:
        note("segments with too few samples have no features")
        return {}
    named = {}
    for channel, values in zip(stream.channels, stream.curves()[first:stop].T, strict=True):
        segment = Segment(values, stream.rate_hz, stream.nyquist_hz, bounded)
        for name, feature in features.items():
            result = feature(segment)
            for part, value in result.items() if isinstance(result, Mapping) else [("", result)]:
                if not isinstance(value, Real):
                    raise InputError(f"The feature '{name}' must return numbers, not {value!r}.")
                key = f"{stream.name}.{channel}.{name}.{part}".rstrip(".")
                named[key] = float(value) if np.isfinite(float(value)) else np.nan
    return named

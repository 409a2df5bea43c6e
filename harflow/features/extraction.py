"""A recipe's features of one stretch of a stream, under names that say where they came from."""

from collections.abc import Mapping
from functools import cache
from inspect import signature
from numbers import Real

import numpy as np

from harflow.core.errors import InputError
from harflow.core.steps import Step
from harflow.core.streams import Segment, Stream
from harflow.core.warnings import warn

_FEWEST_SAMPLES = 4
_COARSE_HZ = 5  # One frame of a spectrogram this slow is already made of many samples.


def named_features(
    stream: Stream, from_s: float, to_s: float, bounded: bool, features: Mapping[str, Step]
) -> dict[str, float]:
    """`<stream>.<channel>.<feature>`, such as `wrist.acc.magnitude.rms`. NaN means missing.

    A feature that takes a `Stream` sees all channels at once, and has none in its name.
    """
    stretch = stream.between(from_s, to_s)
    is_coarse = stream.doppler_hz and stream.rate_hz < _COARSE_HZ
    if len(stretch.time_s) < (1 if is_coarse else _FEWEST_SAMPLES):
        warn("segments with too few samples have no features")
        return {}
    whole = {
        name: each
        for name, each in features.items()
        if _takes_a_stream(getattr(each, "func", each))
    }
    named = _results(stream.name, stretch, whole)
    if by_channel := {name: each for name, each in features.items() if name not in whole}:
        for channel, values in zip(stream.channels, stretch.curves().T, strict=True):
            segment = Segment(values, stream.rate_hz, stream.nyquist_hz, bounded)
            named |= _results(f"{stream.name}.{channel}", segment, by_channel)
    return named


@cache
def _takes_a_stream(feature: Step) -> bool:
    return next(iter(signature(feature, eval_str=True).parameters.values())).annotation is Stream


def _results(
    prefix: str, given: Segment | Stream, features: Mapping[str, Step]
) -> dict[str, float]:
    named = {}
    for name, feature in features.items():
        result = feature(given)
        for part, value in result.items() if isinstance(result, Mapping) else [("", result)]:
            if not isinstance(value, Real):
                raise InputError(f"The feature '{name}' must return numbers, not {value!r}.")
            key = f"{prefix}.{name}.{part}".rstrip(".")
            named[key] = float(value) if np.isfinite(float(value)) else np.nan
    return named

"""Applying a recipe's features to one span of a stream, and naming the results."""

from collections.abc import Mapping
from functools import cache
from inspect import signature
from numbers import Real

import numpy as np

from harflow.core.errors import InputError
from harflow.core.steps import Step
from harflow.core.streams import Segment, Stream
from harflow.core.warnings import warn

_MIN_SAMPLES = 4
_COARSE_HZ = 5  # One frame of a spectrogram this slow is already made of many samples.


def extract_features(
    stream: Stream, from_s: float, to_s: float, bounded: bool, features: Mapping[str, Step]
) -> dict[str, float]:
    """Compute features named `<stream>.<channel>.<feature>`, such as `wrist.acc.magnitude.rms`.

    NaN means missing. A feature that takes a `Stream` sees all channels at once, and has no channel
    in its name.
    """
    excerpt = stream.between(from_s, to_s)
    is_coarse = stream.doppler_hz and stream.rate_hz < _COARSE_HZ
    if len(excerpt.time_s) < (1 if is_coarse else _MIN_SAMPLES):
        warn("segments with too few samples have no features")
        return {}
    stream_features = {
        name: step
        for name, step in features.items()
        if _takes_a_stream(getattr(step, "func", step))
    }
    results = _apply_features(stream.name, excerpt, stream_features)
    channel_features = {
        name: step for name, step in features.items() if name not in stream_features
    }
    if channel_features:
        for channel, values in zip(stream.channels, excerpt.curves().T, strict=True):
            segment = Segment(values, stream.rate_hz, stream.nyquist_hz, bounded)
            results |= _apply_features(f"{stream.name}.{channel}", segment, channel_features)
    return results


@cache
def _takes_a_stream(feature: Step) -> bool:
    return next(iter(signature(feature, eval_str=True).parameters.values())).annotation is Stream


def _apply_features(
    prefix: str, signal: Segment | Stream, features: Mapping[str, Step]
) -> dict[str, float]:
    results = {}
    for name, feature in features.items():
        result = feature(signal)
        parts = result.items() if isinstance(result, Mapping) else [("", result)]
        for part, value in parts:
            if not isinstance(value, Real):
                raise InputError(f"The feature '{name}' must return numbers, not {value!r}.")
            key = f"{prefix}.{name}.{part}".rstrip(".")
            results[key] = float(value) if np.isfinite(float(value)) else np.nan
    return results

"""What the features of a clip's curves share. They count time in motion, which rest lacks."""

import fnmatch
from collections.abc import Sequence

import numpy as np

from harflow.core.errors import InputError
from harflow.core.streams import Array, Stream
from harflow.signals.rest import motion

WEIGHT = "weight"  # the name of a curve that is the square of the amount of motion


def matching_curves(stream: Stream, patterns: Sequence[str]) -> set[str]:
    return {name for pattern in patterns for name in fnmatch.filter(stream.channels, pattern)}


def select_curves(stream: Stream, patterns: Sequence[str], setting: str) -> Array:
    """The curves whose names match, without the weight. `setting` is for messages."""
    values = stream.curves()
    selected = matching_curves(stream, patterns) - {WEIGHT}
    if not selected:
        raise InputError(
            f"{setting} matches none of the curves of {stream.name}. "
            f"Choose from: {', '.join(stream.channels)}."
        )
    return values[:, [name in selected for name in stream.channels]]


def clip_motion(stream: Stream) -> Array:
    """The amount of motion at each sample. It is never quite zero."""
    curves = stream.curves()
    if WEIGHT in stream.channels:
        return np.asarray(np.sqrt(np.abs(curves[:, stream.channels.index(WEIGHT)])) + 1e-6)
    return np.asarray(motion(curves, stream.rate_hz) + 1e-6)


def progress(amount: Array) -> Array:
    """The share of all the motion that has happened by each sample."""
    return np.asarray((np.cumsum(amount) - amount / 2) / amount.sum())


def phase_weights(stream: Stream) -> Array:
    """Weights of the samples for the whole activity, for its start and for its end."""
    amount = clip_motion(stream)
    done = progress(amount)
    whole = (amount / (amount + 0.1 * amount.max())) ** 2
    return np.array([whole, amount * (1 - done) ** 2, amount * done**2], np.float32)

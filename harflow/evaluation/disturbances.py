"""What can go wrong with a capture, done to one on purpose to see what it costs."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from harflow.core.lazy_array import LazyArray, sample_rows
from harflow.core.streams import INERTIAL, Array, Stream, kind_of, sensor_of

Disturbance = Callable[[Sequence[Stream], Generator], list[Stream]]

_TURNS_DEG = 15, 45, 180
_NOISE_DB = 20


def disturbances(stream_names: Collection[str]) -> dict[str, Disturbance]:
    """Those that can befall such streams, by their titles."""
    is_worn = any(kind_of(name) in INERTIAL for name in stream_names)
    turns: dict[str, Disturbance] = {
        f"turned by {degrees} degrees": partial(turn, degrees) for degrees in _TURNS_DEG if is_worn
    }
    return turns | {
        "a tenth of the samples lost": partial(lose_samples, 1 / 10),
        "a third of the samples lost": partial(lose_samples, 1 / 3),
        f"noise {_NOISE_DB} dB under the signal": partial(add_noise, _NOISE_DB),
    }


def turn(degrees: float, streams: Sequence[Stream], rng: Generator) -> list[Stream]:
    """Turn each worn sensor about a random axis of its own. Its streams turn together."""
    matrices = {}
    for sensor in sorted({sensor_of(stream.name) for stream in streams}):
        axis = rng.normal(size=3)
        rotation = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True)
        matrices[sensor] = rotation.as_matrix()
    return [
        _mapped(stream, partial(_times, matrices[sensor_of(stream.name)]))
        if stream.kind in INERTIAL and len(stream.channels) == 3
        else stream
        for stream in streams
    ]


def lose_samples(share: float, streams: Sequence[Stream], rng: Generator) -> list[Stream]:
    """Each sample but the first and the last is lost by this chance."""
    thinned = []
    for stream in streams:
        is_kept = rng.random(len(stream.time_s)) >= share
        is_kept[[0, -1]] = True
        thinned.append(stream.rows(np.flatnonzero(is_kept)))
    return thinned


def add_noise(under_db: float, streams: Sequence[Stream], rng: Generator) -> list[Stream]:
    """Add white noise, so far under each stream's variance, or under a spectrogram's mean power."""
    noisy = []
    for stream in streams:
        sample = np.ma.masked_invalid(sample_rows(stream.values))
        power = sample.mean() if stream.doppler_hz else sample.var(axis=0).mean()
        add = partial(_with_noise, power / 10 ** (under_db / 10), bool(stream.doppler_hz), rng)
        noisy.append(_mapped(stream, add))
    return noisy


def _times(matrix: Array, vectors: Array) -> Array:
    return np.asarray(vectors @ matrix.T)


def _with_noise(power: float, is_power: bool, rng: Generator, values: Array) -> Array:
    if is_power:
        return np.asarray(values + rng.exponential(power, values.shape), values.dtype)
    if np.iscomplexobj(values):
        noise = rng.normal(0, np.sqrt(power / 2), (*values.shape, 2)) @ [1, 1j]
        return np.asarray(values + noise, values.dtype)
    return np.asarray(values + rng.normal(0, np.sqrt(power), values.shape))


def _mapped(stream: Stream, change: Callable[[Array], Array]) -> Stream:
    """A stream that is too large for memory is changed as its parts are read."""
    values: Any = stream.values
    if isinstance(values, LazyArray):
        fetch = values.fetch
        return replace(stream, values=replace(values, fetch=lambda rows: change(fetch(rows))))  # type: ignore[arg-type]
    return replace(stream, values=change(values))

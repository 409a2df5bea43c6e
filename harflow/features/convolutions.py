"""Random convolutions of curves, in the manner of MiniRocket (Dempster et al. 2021).

Nothing here is fitted. The thresholds come from the curves' fixed scale, and not from data.
"""

import fnmatch
from collections.abc import Sequence
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream

_TAPS, _MIXED, _THRESHOLDS = 9, 6, 4
_WEIGHT = "weight"


class Bank(NamedTuple):
    """Each kernel mixes a few curves, and has two to four taps, some samples apart."""

    curves: Array
    mixes: Array
    taps: Array
    dilations: Array
    thresholds: Array


@cache
def draw_bank(
    count: int, width: int, span: float, low: float, high: float, levels: float, seed: int
) -> Bank:
    """Most kernels sum to zero and see change. The share `levels` of them see the level too."""
    rng = np.random.default_rng(seed)
    used = rng.random((count, _TAPS)).argsort(axis=1) < rng.integers(2, 5, (count, 1))
    taps = rng.normal(size=(count, _TAPS)) * used
    taps -= used * taps.sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    taps /= np.linalg.norm(taps, axis=1, keepdims=True)
    dilations = np.exp(rng.uniform(0, np.log(span / (_TAPS - 1) + 1), count)).astype(np.int64)
    curves = rng.integers(0, width, (count, _MIXED))
    mixes = rng.choice([-1.0, 1.0], (count, _MIXED))
    mixes *= np.arange(_MIXED) < rng.integers(1, _MIXED + 1, (count, 1))
    mixes /= np.linalg.norm(mixes, axis=1, keepdims=True)
    places = (np.arange(_THRESHOLDS) + rng.random((count, _THRESHOLDS))) / _THRESHOLDS
    thresholds = low * (high / low) ** places * rng.choice([-1, 1], places.shape)
    level = rng.random(count) < levels
    taps[level] = taps[level] * rng.uniform(0, 0.5, (level.sum(), 1)) + 1 / _TAPS
    thresholds[level] = (2 * places[level] - 1) * high
    single = np.float32
    return Bank(
        curves, mixes.astype(single), taps.astype(single), dilations, thresholds.astype(single)
    )


@register("frame")
def convolutions(
    stream: Stream,
    edges_s: FloatArray,
    clip_kernels: PositiveInt = 2500,
    frame_kernels: PositiveInt = 600,
    span_s: PositiveFloat = 6,
    thresholds: tuple[PositiveFloat, PositiveFloat] = (0.1, 1.5),
    levels: Annotated[float, Field(ge=0, le=1)] = 0.2,
    curves: Sequence[str] = ("*",),
    seed: NonNegativeInt = 0,
) -> dict[str, Array]:
    """The share of the time for which each kernel's output is beyond each of its thresholds.

    A frame has them in 255ths. A whole clip also has them weighted by a curve named `weight`.
    """
    # Imported late: numba takes a second to load, and other recipes have no need of it.
    from harflow.features.convolution_loops import shares_beyond

    values, is_clip = stream.curves().astype(np.float32), np.isinf(edges_s[-1])
    asked = {name for pattern in curves for name in fnmatch.filter(stream.channels, pattern)}
    columns = [at for at, name in enumerate(stream.channels) if name in asked - {_WEIGHT}]
    if not columns:
        raise InputError(f"convolutions.curves matches none of {', '.join(stream.channels)}.")
    weights = [np.ones(len(values), np.float32)]
    if is_clip and _WEIGHT in asked:
        weights.append(values[:, stream.channels.index(_WEIGHT)])
    count = max(1, clip_kernels // len(weights)) if is_clip else frame_kernels
    span = span_s * float(f"{stream.rate_hz:.2g}")
    bank = draw_bank(count, len(columns), span, *thresholds, levels, seed)
    places = np.searchsorted(stream.time_s, edges_s - 1e-9)
    padding = [(0, 0), (_TAPS // 2 * int(bank.dilations.max()),) * 2]
    padded = np.pad(np.ascontiguousarray(values[:, columns].T), padding, "edge")
    shares = shares_beyond(padded, np.array(weights), places, *bank).reshape(len(places) - 1, -1)
    if is_clip:
        return {"shares": shares}
    blank = np.broadcast_to((places[1:] == places[:-1])[:, None], shares.shape)
    return {"shares": np.ma.array(np.rint(255 * shares).astype(np.uint8), mask=blank)}

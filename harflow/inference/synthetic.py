"""A few seconds of a made-up movement for each of a model's streams: the input of its probe."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from harflow.core.streams import Array, Stream, kind_of
from harflow.inference.card import ExpectedStream

_DURATION_S = 4
_MAX_RATE_HZ = 1000
_NOISE_SOURCES = 3


class _Layout(NamedTuple):
    """`still` is the size of what does not move. Without a `shape`, a sample is its channels."""

    unit: str
    still: float = 1
    motion: float = 1
    shape: tuple[int, ...] = ()
    is_complex: bool = False
    axes: dict[str, Any] | None = None


_LAYOUTS = {
    "acc": _Layout("m/s^2", still=5.7, motion=5),
    "gyro": _Layout("rad/s", still=0.01),
    "mag": _Layout("uT", still=30, motion=10),
    "csi": _Layout("sqrt(SNR)", 10, 3, (30, 3, 1), True),
    "cw": _Layout("a.u.", 1, 1, (1,), True, {"carrier_hz": 5.8e9}),
    "fmcw": _Layout("a.u.", 1, 1, (64,), True, {"carrier_hz": 5.8e9, "bandwidth_hz": 4e8}),
    "uwb": _Layout("a.u.", 1, 1, (64,), True, {"range_m": [step / 10 for step in range(64)]}),
    "doppler": _Layout("a.u.", 0.01, 1, (64,), False, {"doppler_hz": list(range(-256, 256, 8))}),
}


class SyntheticStream(BaseModel, frozen=True):
    """A stream whose values are `sources` times `mixing`, which keeps even CSI small.

    A source is a curve over time. It has a row of `mixing`, with real and imaginary parts in turn
    if the stream is complex. For a spectrogram, the product is squared.
    """

    name: str
    unit: str
    rate_hz: float
    shape: tuple[int, ...]
    is_complex: bool
    channels: tuple[str, ...] = ()
    doppler_hz: tuple[float, ...] = ()
    range_m: tuple[float, ...] = ()
    carrier_hz: float | None = None
    bandwidth_hz: float | None = None
    sources: list[list[int]]
    mixing: list[list[float]]

    def to_stream(self) -> Stream:
        values = np.array(self.sources, float).T @ np.array(self.mixing)
        values = values.view(complex) if self.is_complex else values
        values = values**2 if self.doppler_hz else values
        return Stream(
            time_s=np.arange(len(values)) / self.rate_hz,
            values=values.reshape(len(values), *self.shape),
            nyquist_hz=self.rate_hz / 2,
            **self.model_dump(exclude={"shape", "is_complex", "sources", "mixing"}),
        )


def synthesise(name: str, expected: ExpectedStream) -> SyntheticStream:
    """Make up a stream of this kind and rate. Nothing in it comes from a recording."""
    layout = _LAYOUTS.get(kind_of(name), _Layout("a.u."))
    if expected.channels:
        layout = layout._replace(shape=(len(expected.channels),), is_complex=False, axes=None)
    shape = layout.shape or (1,)
    rate_hz = min(expected.highest_hz, _MAX_RATE_HZ)
    rng = np.random.default_rng(list(name.encode()))
    sources = _sources(rate_hz, rng)
    mixing = rng.normal(size=(len(sources), int(np.prod(shape)) * (1 + layout.is_complex)))
    mixing[0] = np.sign(mixing[0]) * layout.still
    mixing[1:] *= layout.motion
    return SyntheticStream(
        name=name,
        unit=layout.unit,
        rate_hz=rate_hz,
        shape=shape,
        is_complex=layout.is_complex,
        channels=tuple(expected.channels),
        sources=np.rint(1000 * sources).astype(int).tolist(),
        mixing=np.round(mixing / 1000, 8).tolist(),
        **layout.axes or {},
    )


def _sources(rate_hz: float, rng: np.random.Generator) -> Array:
    """A constant, a burst that rises in frequency, a slow sway, and noise."""
    time_s = np.arange(max(round(_DURATION_S * rate_hz), 16)) / rate_hz
    burst = np.exp(-(((time_s - _DURATION_S / 2) / 0.5) ** 2))
    phase = 2 * np.pi * min(12, rate_hz / 5) * time_s**2 / _DURATION_S
    motion = burst * [np.cos(phase), np.sin(phase), np.sin(2 * np.pi * time_s)]
    noise = rng.normal(0, 0.01, (_NOISE_SOURCES, len(time_s)))
    return np.vstack([np.ones(len(time_s)), motion, noise])

"""The random kernels of the convolutions: drawn for training, and stored with the model."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple

import numpy as np

from harflow.core.streams import Array
from harflow.core.warnings import warn

TAPS = 9
_MIXED_CURVES = 6
_THRESHOLDS = 4


class KernelSpec(NamedTuple):
    """What a set of kernels is drawn from. The share `levels` of them see a curve's level."""

    n_kernels: int
    n_curves: int
    min_threshold: float
    max_threshold: float
    levels: float
    seed: int


class Kernels(NamedTuple):
    """A row for each kernel. It mixes a few curves, and has two to four taps.

    `log_spans` is from 0 for adjacent taps to 1 for the widest, so that it suits any rate.
    """

    curves: Array
    mixes: Array
    taps: Array
    log_spans: Array
    thresholds: Array

    def dilations(self, span_samples: float) -> Array:
        """The samples between taps, for kernels that are up to `span_samples` wide."""
        widest = np.log(span_samples / (TAPS - 1) + 1)
        return np.asarray(np.exp(widest * self.log_spans).astype(np.int64))

    def are_valid(self, spec: KernelSpec) -> bool:
        """Whether these can be the kernels of that spec. The compiled loops check no index."""
        widths = (_MIXED_CURVES,), (_MIXED_CURVES,), (TAPS,), (), (_THRESHOLDS,)
        dtypes = ["int64", "float32", "float32", "float64", "float32"]
        return bool(
            [array.shape for array in self] == [(spec.n_kernels, *width) for width in widths]
            and [str(array.dtype) for array in self] == dtypes
            and ((self.curves >= 0) & (self.curves < spec.n_curves)).all()
            and ((self.log_spans >= 0) & (self.log_spans <= 1)).all()
        )


_stored: ContextVar[Mapping[KernelSpec, Kernels] | None] = ContextVar("stored", default=None)
_recorded: ContextVar[dict[KernelSpec, Kernels] | None] = ContextVar("recorded", default=None)


@contextmanager
def use_kernels(stored: Mapping[KernelSpec, Kernels] | None) -> Iterator[None]:
    """Convolve with a model's own kernels. NumPy does not promise to draw the same ones again."""
    token = _stored.set(stored)
    try:
        yield
    finally:
        _stored.reset(token)


@contextmanager
def record_kernels() -> Iterator[dict[KernelSpec, Kernels]]:
    """Collect the kernels that are drawn in this block."""
    recorded: dict[KernelSpec, Kernels] = {}
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)


def get_kernels(spec: KernelSpec) -> Kernels:
    stored = _stored.get()
    if stored and spec in stored:
        return stored[spec]
    warn(
        "the model was trained on a different number of channels, so new random kernels were used",
        bool(stored),
    )
    recorded = _recorded.get()
    if recorded is not None:
        recorded[spec] = draw_kernels(spec)
    return draw_kernels(spec)


@cache
def draw_kernels(spec: KernelSpec) -> Kernels:
    """Most kernels sum to zero, and so see only change."""
    rng = np.random.default_rng(spec.seed)
    count = spec.n_kernels
    is_tap = rng.random((count, TAPS)).argsort(axis=1) < rng.integers(2, 5, (count, 1))
    taps = rng.normal(size=(count, TAPS)) * is_tap
    taps -= is_tap * taps.sum(axis=1, keepdims=True) / is_tap.sum(axis=1, keepdims=True)
    taps /= np.linalg.norm(taps, axis=1, keepdims=True)
    log_spans = rng.random(count)
    curves = rng.integers(0, spec.n_curves, (count, _MIXED_CURVES))
    mixes = rng.choice([-1.0, 1.0], (count, _MIXED_CURVES))
    mixes *= np.arange(_MIXED_CURVES) < rng.integers(1, _MIXED_CURVES + 1, (count, 1))
    mixes /= np.linalg.norm(mixes, axis=1, keepdims=True)
    quantiles = (np.arange(_THRESHOLDS) + rng.random((count, _THRESHOLDS))) / _THRESHOLDS
    low, high = spec.min_threshold, spec.max_threshold
    thresholds = low * (high / low) ** quantiles * rng.choice([-1, 1], quantiles.shape)
    sees_level = rng.random(count) < spec.levels
    taps[sees_level] = taps[sees_level] * rng.uniform(0, 0.5, (sees_level.sum(), 1)) + 1 / TAPS
    thresholds[sees_level] = (2 * quantiles[sees_level] - 1) * high
    return Kernels(
        curves,
        mixes.astype(np.float32),
        taps.astype(np.float32),
        log_spans,
        thresholds.astype(np.float32),
    )

"""Random convolutions of curves, in the manner of MiniRocket (Dempster et al. 2021).

Nothing here is fitted. The thresholds come from the curves' fixed scale, and not from data.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.features.clips import WEIGHT, matching_curves, phase_weights, select_curves
from harflow.features.kernels import TAPS, KernelSpec, get_kernels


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
    phases: bool = False,
    invariant: Sequence[str] = (),
) -> dict[str, Array]:
    """Random convolutions of the curves, in the manner of MiniRocket, for the classifier `ridge`.

    Each feature is the fraction of the time for which one kernel's output is beyond one of its
    thresholds. A whole clip also gets these fractions weighted by the curve `weight`.

    Settings:
        clip_kernels: The number of kernels for a whole clip.
        frame_kernels: The number of kernels for the frames of a longer recording.
        span_s: The length of the longest kernel.
        thresholds: The smallest and the largest size of the random thresholds.
        levels: The fraction of kernels that respond to a curve's level, not only to its changes.
        curves: Patterns for the names of the curves to use.
        seed: The seed from which the kernels are drawn.
        phases: For a whole clip, give a third of the kernels each to the whole activity, its start
            and its end.
        invariant: Patterns for curves that do not depend on the room. A whole clip gets a second
            set of as many kernels on those curves alone.
    """
    # A frame has its fractions in 255ths.
    values = select_curves(stream, curves, "convolutions.curves")
    span_samples = span_s * float(f"{stream.rate_hz:.2g}")
    spec = KernelSpec(frame_kernels, values.shape[1], *thresholds, levels, seed)
    weights = np.ones((1, len(values)), np.float32)
    if not np.isinf(edges_s[-1]):
        edges = np.searchsorted(stream.time_s, edges_s - 1e-9)
        shares = _shares(values, span_samples, spec, weights, edges)
        is_empty = np.broadcast_to((edges[1:] == edges[:-1])[:, None], shares.shape)
        return {"shares": np.ma.array(np.rint(255 * shares).astype(np.uint8), mask=is_empty)}

    if phases:
        weights = phase_weights(stream)
    elif WEIGHT in matching_curves(stream, curves):
        weight = stream.curves()[:, stream.channels.index(WEIGHT)]
        weights = np.vstack([weights, weight], dtype=np.float32)
    pool = _by_phase if phases else _shares
    whole = np.array([0, len(values)])
    spec = spec._replace(n_kernels=max(1, clip_kernels // len(weights)))
    features = {"shares": pool(values, span_samples, spec, weights, whole)}
    if matching_curves(stream, invariant) - {WEIGHT}:
        values = select_curves(stream, invariant, "convolutions.invariant")
        spec = spec._replace(n_curves=values.shape[1])
        features["invariant"] = pool(values, span_samples, spec, weights, whole)
    return features


def _by_phase(
    curves: Array, span_samples: float, spec: KernelSpec, weights: Array, edges: Array
) -> Array:
    """Each phase has its own kernels. They take turns, since a model may use only the first."""
    seeds = len(weights) * spec.seed + np.arange(len(weights))
    shares = [
        _shares(curves, span_samples, spec._replace(seed=int(seed)), weight[None], edges)
        for seed, weight in zip(seeds, weights, strict=True)
    ]
    return np.stack(shares, axis=2).reshape(len(edges) - 1, -1)


def _shares(
    curves: Array, span_samples: float, spec: KernelSpec, weights: Array, edges: Array
) -> Array:
    """Return a row for each frame. `edges` has their first samples."""
    # Imported late: numba takes a second to load, and other recipes have no need of it.
    from harflow.features.convolution_loops import shares_beyond

    kernels = get_kernels(spec)
    dilations = kernels.dilations(span_samples)
    margin = TAPS // 2 * int(dilations.max())
    padded = np.pad(np.ascontiguousarray(curves.T, np.float32), [(0, 0), (margin, margin)], "edge")
    return shares_beyond(padded, weights, edges, kernels, dilations).reshape(len(edges) - 1, -1)

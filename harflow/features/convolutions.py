"""Random convolutions of curves, in the manner of MiniRocket (Dempster et al. 2021).

Nothing here is fitted. The thresholds come from the curves' fixed scale, and not from data.
"""

import fnmatch
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from harflow.core.errors import InputError
from harflow.core.steps import register
from harflow.core.streams import Array, FloatArray, Stream
from harflow.features.kernels import TAPS, KernelSpec, get_kernels

_WEIGHT = "weight"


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

    values = stream.curves().astype(np.float32)
    is_clip = np.isinf(edges_s[-1])
    selected = {name for pattern in curves for name in fnmatch.filter(stream.channels, pattern)}
    columns = [index for index, name in enumerate(stream.channels) if name in selected - {_WEIGHT}]
    if not columns:
        raise InputError(f"convolutions.curves matches none of {', '.join(stream.channels)}.")
    weights = [np.ones(len(values), np.float32)]
    if is_clip and _WEIGHT in selected:
        weights.append(values[:, stream.channels.index(_WEIGHT)])
    n_kernels = max(1, clip_kernels // len(weights)) if is_clip else frame_kernels
    kernels = get_kernels(KernelSpec(n_kernels, len(columns), *thresholds, levels, seed))
    dilations = kernels.dilations(span_s * float(f"{stream.rate_hz:.2g}"))
    edges = np.searchsorted(stream.time_s, edges_s - 1e-9)
    margin = TAPS // 2 * int(dilations.max())
    padded = np.pad(np.ascontiguousarray(values[:, columns].T), [(0, 0), (margin, margin)], "edge")
    shares = shares_beyond(padded, np.array(weights), edges, kernels, dilations)
    shares = shares.reshape(len(edges) - 1, -1)
    if is_clip:
        return {"shares": shares}
    is_empty = np.broadcast_to((edges[1:] == edges[:-1])[:, None], shares.shape)
    return {"shares": np.ma.array(np.rint(255 * shares).astype(np.uint8), mask=is_empty)}

"""FallDeFi's features of one event (Palipana et al. 2017, table 1).

They take a spectrogram whose noise is removed, and whose unit is the noise threshold.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.special import entr

from harflow.core.burst_curve import burst_curve
from harflow.core.steps import register
from harflow.core.streams import FloatArray, Stream

Share = Annotated[float, Field(gt=0, le=1)]

_BOXES = 2 ** np.arange(1, 6)  # along each side


def percentile_curve_hz(stream: Stream, share: float) -> FloatArray:
    """The frequency under which a share of each frame's power lies; 0 in silence."""
    order = np.argsort(np.abs(stream.doppler_hz), kind="stable")
    below = np.cumsum(stream.power()[:, order].astype(float), axis=1)
    reached = np.argmax(below >= share * below[:, -1:], axis=1)
    return np.asarray(np.abs(stream.doppler_hz)[order][reached] * (below[:, -1] > 0))


@register("extract")
def frequency_curves(stream: Stream, torso: Share = 0.5, extreme: Share = 0.98) -> dict[str, float]:
    """The speed of the trunk and of the fastest limb, in Hz, and the ratio of their peaks."""
    found = {
        f"{name}.{measure}": getattr(percentile_curve_hz(stream, share), measure)()
        for name, share in (("extreme", extreme), ("torso", torso))
        for measure in ("mean", "std", "max")
    }
    return found | {"ratio": found["extreme.max"] / (found["torso.max"] or np.nan)}


@register("extract")
def band_entropy(
    stream: Stream, edges_hz: Sequence[NonNegativeFloat] = (1, 10, 30)
) -> dict[str, float]:
    """How evenly each band's power is spread over time and frequency, in nats.

    The last band has no upper edge. One that the spectrogram does not reach is left out.
    """
    frequency_hz, found = np.abs(stream.doppler_hz), {}
    for low_hz, high_hz in pairwise([*edges_hz, np.inf]):
        if frequency_hz.max() > 1.1 * low_hz:
            power = stream.power()[:, (low_hz <= frequency_hz) & (frequency_hz < high_hz)]
            name = f"from_{low_hz:g}_hz".replace(".", "p")
            found[name] = float(entr(power / (power.sum() or 1)).sum())
    return found


@register("extract")
def fractal_dimension(stream: Stream, extreme: Share = 0.98) -> float:
    """Of the extreme frequency curve, by counting boxes: 1 if it is smooth, up to 2 if rough."""
    curve = percentile_curve_hz(stream, extreme)
    heights = (curve - curve.min()) / (np.ptp(curve) or 1)
    places, counts = np.linspace(0, 1, len(curve)), []
    for boxes in _BOXES:
        edges = np.linspace(0, 1, boxes + 1)
        points = np.union1d(places, edges)
        passed = np.interp(points, places, heights)
        spans = [np.ptp(passed[(points >= a) & (points <= b)]) for a, b in pairwise(edges)]
        counts.append(np.maximum(np.multiply(spans, boxes), 1).sum())
    return float(np.polyfit(np.log(_BOXES), np.log(counts), 1)[0])


@register("extract")
def burst(stream: Stream) -> dict[str, float]:
    """How long the power burst curve is over its threshold, and its energy above and below it."""
    curve = burst_curve(stream)
    above, below = np.maximum(curve - 1, 0).sum(), np.minimum(curve, 1).sum()
    return {
        "duration_s": np.sum(curve > 1) / stream.rate_hz,
        "log_energy_ratio": np.log1p(above / (below or 1)),
    }

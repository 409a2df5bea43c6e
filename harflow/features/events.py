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
from harflow.core.steps import Version, register
from harflow.core.streams import FloatArray, Stream

Share = Annotated[float, Field(gt=0, le=1)]

_BOXES_PER_SIDE = 2 ** np.arange(1, 6)


def percentile_curve_hz(stream: Stream, share: float) -> FloatArray:
    """The frequency under which a share of each frame's power lies; 0 in silence."""
    order = np.argsort(np.abs(stream.doppler_hz), kind="stable")
    cumulative_power = np.cumsum(stream.power()[:, order].astype(float), axis=1)
    percentile_bin = np.argmax(cumulative_power >= share * cumulative_power[:, -1:], axis=1)
    has_power = cumulative_power[:, -1] > 0
    return np.asarray(np.abs(stream.doppler_hz)[order][percentile_bin] * has_power)


@register("extract")
def frequency_curves(stream: Stream, torso: Share = 0.5, extreme: Share = 0.98) -> dict[str, float]:
    """The Doppler frequencies of the trunk and the fastest limb, and the ratio of their peaks.

    It gives the mean, standard deviation and maximum of each, and needs `remove_noise`.

    Settings:
        torso: The trunk's frequency has this fraction of the power below it.
        extreme: The fastest limb's frequency has this fraction of the power below it.
    """
    features = {
        f"{name}.{statistic}": getattr(percentile_curve_hz(stream, share), statistic)()
        for name, share in (("extreme", extreme), ("torso", torso))
        for statistic in ("mean", "std", "max")
    }
    return features | {"ratio": features["extreme.max"] / (features["torso.max"] or np.nan)}


@register("extract")
def speed_sequence(
    stream: Stream, torso: Share = 0.5, leg: Share = 0.95, extreme: Share = 0.98
) -> dict[str, float]:
    """Three Doppler frequencies for each moment of an event, for the classifier `hidden_markov`.

    It needs `remove_noise`.

    Settings:
        torso: The trunk's frequency has this fraction of the power below it.
        leg: The legs' frequency has this fraction of the power below it.
        extreme: The fastest limb's frequency has this fraction of the power below it.
    """
    shares = {"torso": torso, "leg": leg, "extreme": extreme}
    return {
        f"{frame:04}.{name}": frequency_hz
        for name, share in shares.items()
        for frame, frequency_hz in enumerate(percentile_curve_hz(stream, share))
    }


@register("extract")
def band_entropy(
    stream: Stream, edges_hz: Sequence[NonNegativeFloat] = (1, 10, 30), version: Version = 2
) -> dict[str, float]:
    """How evenly an event's power is spread over the frequencies of each band, in nats.

    It needs `remove_noise`. A band that the spectrogram does not reach is left out.

    Settings:
        edges_hz: The lower edge of each band. The last band has no upper edge.
        version: Version 1 takes the entropy over time as well, so it grows with the event's
            duration. Version 2 does not.
    """
    frequency_hz = np.abs(stream.doppler_hz)
    spectrum = stream.power().mean(axis=0) if version > 1 else stream.power()
    entropies = {}
    for low_hz, high_hz in pairwise([*edges_hz, np.inf]):
        if frequency_hz.max() > 1.1 * low_hz:
            power = spectrum[..., (low_hz <= frequency_hz) & (frequency_hz < high_hz)]
            name = f"from_{low_hz:g}_hz".replace(".", "p")
            entropies[name] = float(entr(power / (power.sum() or 1)).sum())
    return entropies


@register("extract")
def fractal_dimension(stream: Stream, extreme: Share = 0.98, version: Version = 2) -> float:
    """The roughness of the fastest limb's frequency curve, from 1 (smooth) to 2 (rough).

    This is the curve's Hausdorff dimension. It needs `remove_noise`.

    Settings:
        extreme: The fastest limb's frequency has this fraction of the power below it.
        version: Version 1 counts boxes, which makes a short event seem smooth. Version 2 uses the
            madogram estimator, which does not depend on the duration.
    """
    # The madogram compares how far the curve moves in two frames with how far it moves in one.
    curve = percentile_curve_hz(stream, extreme)
    if version == 1:
        return _box_counting_dimension(curve)
    steps = np.diff(curve)
    in_one_frame = np.sum(np.abs(steps[:-1]) + np.abs(steps[1:])) / 2
    in_two_frames = np.abs(steps[:-1] + steps[1:]).sum()
    return float(2 - np.log2(max(in_two_frames / in_one_frame, 1))) if in_one_frame else 1.0


def _box_counting_dimension(curve: FloatArray) -> float:
    """Its boxes are shares of the curve's length, so a short curve seems smooth."""
    heights = (curve - curve.min()) / (np.ptp(curve) or 1)
    positions = np.linspace(0, 1, len(curve))
    box_counts = []
    for n_boxes in _BOXES_PER_SIDE:
        edges = np.linspace(0, 1, n_boxes + 1)
        points = np.union1d(positions, edges)
        point_heights = np.interp(points, positions, heights)
        height_ranges = [
            np.ptp(point_heights[(points >= left) & (points <= right)])
            for left, right in pairwise(edges)
        ]
        box_counts.append(np.maximum(np.multiply(height_ranges, n_boxes), 1).sum())
    return float(np.polyfit(np.log(_BOXES_PER_SIDE), np.log(box_counts), 1)[0])


@register("extract")
def burst(stream: Stream) -> dict[str, float]:
    """How long the power at 5 to 25 Hz exceeds the noise threshold, and by how much energy.

    The second is the log ratio of the energy above the threshold to the energy below. It needs
    `remove_noise`.
    """
    curve = burst_curve(stream)
    energy_above = np.maximum(curve - 1, 0).sum()
    energy_below = np.minimum(curve, 1).sum()
    return {
        "duration_s": np.sum(curve > 1) / stream.rate_hz,
        "log_energy_ratio": np.log1p(energy_above / (energy_below or 1)),
    }

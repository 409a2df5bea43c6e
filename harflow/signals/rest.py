"""Cutting a clip to its activity, so that the rest before and after it changes nothing."""

from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat

from harflow.core.steps import register
from harflow.core.streams import Array, Stream
from harflow.signals.curves import smooth, vector_norm

_MAX_RATE_HZ = 50
_MIN_S = 1  # so that a single jolt still has features
_STILL_S = 2
# The motion of someone who stands or sits, in the stream's unit.
_AT_REST = {"acc": 0.4, "gyro": 0.15, "mag": 1.5}
# A gentle movement shows under that, once the sensor's noise is smoothed away.
_SLOWLY_AT_REST, _SLOW_S = {"acc": 0.11, "gyro": 0.04}, 0.08
# Radios have no such unit. Their rest is what stays under a share of the strongest motion.
_SHARE_OF_PEAK = {"acc": 0.03, "gyro": 0.03, "mag": 0.03, "csi": 0.3}
_USUAL_SHARE_OF_PEAK = 0.1


@register("denoise")
def trim_rest(
    stream: Stream, margin_s: NonNegativeFloat = 0, pad_s: NonNegativeFloat = 0
) -> Stream:
    """Cut a clip down to its activity, from the first motion to the last.

    Annotated recordings skip this step. If a worn sensor never moves, the middle two seconds count
    as the activity. See docs/methods/auto.md.

    Settings:
        margin_s: How much of the recorded rest to keep on each side.
        pad_s: Repeat the first and last samples until this long before and after the activity, as
            if the person had kept still. Unlike a margin, this padding does not depend on how much
            rest the file had.
    """
    middle_s = stream.time_s[len(stream.time_s) // 2]
    first_s, last_s = active_span_s(stream) or (middle_s - _STILL_S / 2, middle_s + _STILL_S / 2)
    margin_s = max(margin_s, (_MIN_S - (last_s - first_s)) / 2)
    is_kept = (stream.time_s >= first_s - margin_s) & (stream.time_s <= last_s + margin_s)
    time_s = stream.time_s[is_kept]
    missing_s = pad_s - np.array([first_s - time_s[0], time_s[-1] - last_s])
    n_before, n_after = np.rint(missing_s.clip(0) * stream.rate_hz).astype(int)
    before_s = time_s[0] - np.arange(n_before, 0, -1) / stream.rate_hz
    after_s = time_s[-1] + np.arange(1, n_after + 1) / stream.rate_hz
    return replace(
        stream,
        time_s=np.concatenate([before_s, time_s, after_s]),
        values=stream.values[np.pad(np.flatnonzero(is_kept), (n_before, n_after), "edge")],
    )


def active_span_s(stream: Stream) -> tuple[float, float] | None:
    """Find the times of the first and the last motion, if there is any.

    The threshold does not go by the quiet parts of the stream, since more rest would move it.
    """
    stride = max(1, int(stream.rate_hz // _MAX_RATE_HZ))
    thinned = stream.rows(np.arange(0, len(stream.time_s), stride))
    values = _magnitudes(thinned)
    rate_hz = stream.rate_hz / stride
    amount = motion(values, rate_hz)
    share_of_peak = _SHARE_OF_PEAK.get(stream.kind, _USUAL_SHARE_OF_PEAK)
    threshold = max(_AT_REST.get(stream.kind, 0), share_of_peak * amount.max())
    is_rest = amount < threshold
    if stream.kind in _SLOWLY_AT_REST:
        slow_amount = motion(smooth(values, _SLOW_S, rate_hz), rate_hz)
        is_rest &= slow_amount < _SLOWLY_AT_REST[stream.kind]
    if is_rest.all():
        return None
    first, last = np.flatnonzero(~is_rest)[[0, -1]]
    # Smoothing has spread the motion into the rest beside it, where the file has any.
    first += _n_unchanged(values[first : last + 1], threshold)
    last -= _n_unchanged(values[first : last + 1][::-1], threshold)
    return float(thinned.time_s[first]), float(thinned.time_s[last])


def motion(values: Array, rate_hz: float) -> Array:
    """The root mean square of what changes within about a second, over all columns."""
    change = values - smooth(values, 0.3, rate_hz)
    return np.asarray(np.sqrt(smooth(np.vecdot(change, change), 0.2, rate_hz)))


def _n_unchanged(values: Array, threshold: float) -> int:
    """Count the samples before one that is far from the first. It is none if there is no such."""
    return int(np.argmax(vector_norm(values - values[0]) > threshold))


def _magnitudes(stream: Stream) -> Array:
    """Real columns that only motion changes. A card's gain changes all amplitudes of a packet."""
    if stream.doppler_hz:
        return np.asarray(np.sqrt(stream.power().clip(0)))
    values = np.nan_to_num(np.asarray(stream.values)).reshape(len(stream.time_s), -1)
    if stream.channels:
        return np.asarray(values, float)
    amplitudes = np.abs(values)
    return np.asarray(amplitudes / (np.linalg.norm(amplitudes, axis=1, keepdims=True) + 1e-20))

"""Samples as a file stamps them, made into streams on one sound clock."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harflow.captures import clock_repair
from harflow.captures.capture import Capture, CaptureError
from harflow.core.lazy_array import blocks
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn


def stamped(name: str, unit: str, stamps_s: FloatArray, values: Array, **axes: Any) -> Stream:
    """A stream that has no rate yet, and whose times may be in any state."""
    return Stream(name, unit, stamps_s, values, np.nan, np.nan, **axes)


def gather(
    found: Iterable[Stream],
    rate_hz: float | None,
    clock: str = "",
    faults: Mapping[str, CaptureError] | None = None,
) -> Capture:
    """The sound streams, with a warning for each of the others. If none is, the flawed ones."""
    reasons = {name: str(fault) for name, fault in (faults or {}).items()}
    streams, samples, origin_s = [], {}, None
    for stream in found:
        try:
            with collect_warnings(stream.name):
                stream = _complete(stream)
                origin_s = float(stream.time_s[0]) if origin_s is None else origin_s
                samples[stream.name] = len(stream.time_s)
                stream, defect = _on_clock(stream, origin_s, rate_hz)
        except CaptureError as fault:
            reasons[stream.name] = str(fault)
            continue
        streams.append(stream)
        if defect := defect or _lifeless(stream):
            reasons[stream.name] = defect
    if origin_s is None or not streams:
        raise CaptureError(next(iter(reasons.values()), "it holds no samples. Capture it again."))

    sound = [stream for stream in streams if stream.name not in reasons]
    for name, reason in reasons.items():
        with collect_warnings(name):
            warn(f"a stream was left out: {reason}", bool(sound))
    first_s = min(float(stream.time_s[0]) for stream in sound or streams)
    return Capture(
        [replace(each, time_s=np.round(each.time_s - first_s, 9)) for each in sound or streams],
        samples,
        start_s=origin_s + first_s,
        clock=clock,
        defect="" if sound else reasons[streams[0].name],
    )


def _complete(stream: Stream) -> Stream:
    """The samples with a time and all their values. Only CSI may lack some: those of a link."""
    present = np.isfinite(stream.time_s)
    if stream.kind != "csi":
        present &= np.isfinite(stream.values).reshape(len(present), -1).all(axis=1)
    if not present.any():
        raise CaptureError(f"it holds no samples of {stream.kind}. Check the export.")
    warn("samples with a missing value were skipped", np.sum(~present))
    return _rows(stream, np.flatnonzero(present))


def _on_clock(stream: Stream, origin_s: float, rate_hz: float | None) -> tuple[Stream, str]:
    # A microsecond is all that a float keeps of the time since 1970.
    stamps_s = np.round(stream.time_s - origin_s, 6)
    try:
        clock = clock_repair.repair(stamps_s, stream.values, rate_hz)
    except CaptureError as fault:
        if stream.channels:
            raise
        # A radio's clock is junk in some of its modes, and its values are still worth a look.
        return replace(stream, time_s=np.full(len(stamps_s), np.nan)), str(fault)
    kept = _rows(stream, clock.rows)
    return replace(
        kept, time_s=clock.time_s, rate_hz=clock.rate_hz, nyquist_hz=clock.rate_hz / 2
    ), ""


def _rows(stream: Stream, rows: Array) -> Stream:
    if np.array_equal(rows, np.arange(len(stream.time_s))):
        return stream
    return stream.rows(rows)


def _lifeless(stream: Stream) -> str:
    if stream.channels:
        changes = np.ptp(stream.values, axis=0).any()
        return "" if changes else "its sensor is dead: the readings never change. Check the device."
    if any(np.nan_to_num(row).any() for _, part in blocks(stream.values) for row in part):
        return ""
    return "every value in it is zero. Capture it again."

"""Assemble a reader's timestamped samples into a capture, on one repaired clock."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harflow.captures.capture import TIME_OF_DAY, UNIX, Capture, CaptureError
from harflow.captures.clock.repair import repair
from harflow.core.lazy_array import blocks
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn

DEAD_SENSOR = "its sensor is dead: the readings never change. Check the device."


def timestamped_stream(
    name: str, unit: str, timestamps_s: FloatArray, values: Array, **axes: Any
) -> Stream:
    """Make a stream from a file's own timestamps, which are not repaired yet. It has no rate."""
    return Stream(name, unit, timestamps_s, values, np.nan, np.nan, **axes)


def assemble_capture(
    raw_streams: Iterable[Stream],
    rate_hz: float | None,
    clock: str = "",
    errors: Mapping[str, CaptureError] | None = None,
) -> Capture:
    """Repair the streams' clocks and return the valid streams as a capture.

    Each of the others is left out with a warning. If none is valid, the capture holds the
    defective ones and gives their `defect`.
    """
    reasons = {name: str(error) for name, error in (errors or {}).items()}
    streams = []
    sample_counts = {}
    leads_s = []
    origin_s = None
    for stream in raw_streams:
        try:
            with collect_warnings(stream.name):
                given, stream = stream, _drop_incomplete(stream)
                leads_s.append(_lead_s(given, stream))
                origin_s = float(stream.time_s[0]) if origin_s is None else origin_s
                sample_counts[stream.name] = len(stream.time_s)
                stream, defect = _repair_clock(
                    stream, origin_s, rate_hz, clock in (UNIX, TIME_OF_DAY)
                )
        except CaptureError as error:
            reasons[stream.name] = str(error)
            continue
        streams.append(stream)
        defect = defect or _dead_sensor_defect(stream)
        if defect:
            reasons[stream.name] = defect
    if origin_s is None or not streams:
        raise CaptureError(next(iter(reasons.values()), "it holds no samples. Capture it again."))

    valid = [stream for stream in streams if stream.name not in reasons]
    left_out = reasons if valid else {}
    leave_out(left_out)
    kept = valid or streams
    first_s = min(float(stream.time_s[0]) for stream in kept)
    return Capture(
        [replace(stream, time_s=np.round(stream.time_s - first_s, 9)) for stream in kept],
        sample_counts,
        start_s=origin_s + first_s,
        clock=clock,
        defect="" if valid else reasons[streams[0].name],
        lead_s=round(min(leads_s), 6),
        left_out=left_out,
    )


def leave_out(reasons: Mapping[str, str]) -> None:
    for name, reason in reasons.items():
        with collect_warnings(name):
            warn(f"a stream was left out: {reason}")


def _lead_s(given: Stream, complete: Stream) -> float:
    """Measure the rows before the first sample that have a time, which runs on, and no values."""
    first_s = float(complete.time_s[0])
    leading_s = given.time_s[: int(np.argmax(given.time_s == first_s)) + 1]
    steps_s = np.diff(leading_s[np.isfinite(leading_s)])
    return float(steps_s.sum()) if ((steps_s >= 0) & (steps_s <= 1)).all() else 0.0


def _drop_incomplete(stream: Stream) -> Stream:
    """Drop the samples that lack a time or a value. Only CSI may lack values: those of a link."""
    is_complete = np.isfinite(stream.time_s)
    if stream.kind != "csi":
        is_complete &= np.isfinite(stream.values).reshape(len(is_complete), -1).all(axis=1)
    if not is_complete.any():
        raise CaptureError(f"it holds no samples of {stream.kind}. Check the export.")
    warn("samples with a missing value were skipped", np.sum(~is_complete))
    return _select_rows(stream, np.flatnonzero(is_complete))


def _repair_clock(
    stream: Stream, origin_s: float, rate_hz: float | None, is_absolute: bool
) -> tuple[Stream, str]:
    """Return the stream with its clock repaired, and its defect if that cannot be done."""
    # A microsecond is all that a float keeps of the time since 1970.
    timestamps_s = np.round(stream.time_s - origin_s, 6)
    try:
        clock = repair(timestamps_s, stream.values, rate_hz, is_absolute, bool(stream.channels))
    except CaptureError as error:
        if stream.channels:
            raise
        # A radio's clock is junk in some of its modes, and its values are still worth a look.
        return replace(stream, time_s=np.full(len(timestamps_s), np.nan)), str(error)
    kept = _select_rows(stream, clock.rows)
    repaired = replace(
        kept, time_s=clock.time_s, rate_hz=clock.rate_hz, nyquist_hz=clock.rate_hz / 2
    )
    return repaired, ""


def _select_rows(stream: Stream, rows: Array) -> Stream:
    if np.array_equal(rows, np.arange(len(stream.time_s))):
        return stream
    return stream.rows(rows)


def _dead_sensor_defect(stream: Stream) -> str:
    """Describe the defect of a stream that is constant or all zero. Empty if it is neither."""
    if stream.channels:
        varies = np.ptp(stream.values, axis=0).any()
        return "" if varies else DEAD_SENSOR
    if any(np.nan_to_num(row).any() for _, block in blocks(stream.values) for row in block):
        return ""
    return "every value in it is zero. Capture it again."

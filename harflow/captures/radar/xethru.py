"""Impulse UWB radar, as Novelda's XeThru software records it: baseband, or datafloat."""

import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.binary_logs import Records, in_range, most_common_mask
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock import stamps
from harflow.captures.companions import XETHRU_META_NAME
from harflow.captures.files import File
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.core.xethru import BASEBAND

_DATAFLOAT = binary_logs.header_dtype(12, id=(0, "<u4"), counter=(4, "<u4"), count=(8, "<u4"))
# The meta file's magic, the start and duration in ms, and the bytes recorded.
_META = struct.Struct("<4s4xQxIQ")
_MAX_VALUES = 4096
# The X4 chip samples at 23.328 GHz, and keeps every eighth sample when it converts down.
_RF_BIN_M = 299_792_458 / 2 / 23.328e9
_DECIMATION = 8


class _Frames(NamedTuple):
    stream: Stream  # its times are the frames' numbers
    frame_count: int
    record_bytes: int


def recognises(file: File) -> bool:
    return len(_find_baseband(file.head)) > 0 or len(_find_datafloat(file.head)) > 1


def read(file: File, options: ReadOptions) -> Capture:
    """Read a frame of range bins for each sample. The counter shows lost frames, not the rate."""
    content = file.content()
    name = stream_name("uwb", options.sensor or "radar")
    baseband = _find_baseband(content)
    frames = _read_baseband(baseband, name) if len(baseband) else _read_datafloat(content, name)
    meta = next((other for other in file.companions if other.name.endswith(XETHRU_META_NAME)), None)
    start_s, recorded_hz = _read_meta(meta, frames.record_bytes)
    warn(
        f"the frame rate was worked out from {XETHRU_META_NAME}",
        bool(recorded_hz and not options.rate_hz),
    )
    rate_hz = options.rate_hz or recorded_hz
    sample_counts = {name: frames.frame_count}
    if rate_hz is None:
        capture = assemble_capture([replace(frames.stream, time_s=frames.stream.time_s * 0)], None)
        defect = (
            f"it does not store its frame rate, and no {XETHRU_META_NAME} beside it gives one. "
            "Add a rate_hz column to the manifest."
        )
        return replace(capture, samples=sample_counts, defect=defect)
    capture = assemble_capture(
        [replace(frames.stream, time_s=frames.stream.time_s / rate_hz)], rate_hz
    )
    return replace(capture, samples=sample_counts, start_s=start_s, clock=UNIX if start_s else "")


def _find_baseband(content: bytes) -> Records:
    def prefilter(windows: Array) -> Array:
        return np.asarray(in_range(windows[:, 19], 0x4E, 0x50) & (windows[:, 7] == 0))

    def validate(records: Records) -> Array:
        return np.asarray(
            in_range(records.headers["count"], 1, _MAX_VALUES)
            & in_range(records.headers["bin_m"], 1e-3, 1)
            & in_range(records.headers["sampling_hz"], 1e8, 1e11)
            & in_range(records.headers["carrier_hz"], 1e9, 2e10)
            & in_range(records.headers["offset_m"], -100, 100)
        )

    return binary_logs.find_records(content, BASEBAND, prefilter, validate)


def _find_datafloat(content: bytes) -> Records:
    """Find the records whose header matches the first, as one alone cannot be validated."""
    first_id, _, count = struct.unpack("<3I", content[:12].ljust(12, b"\0"))
    record_bytes = _DATAFLOAT.itemsize + 4 * count
    has_second_record = (
        8 <= count <= _MAX_VALUES and content[record_bytes + 8 : record_bytes + 12] == content[8:12]
    )

    def prefilter(windows: Array) -> Array:
        return np.asarray(
            has_second_record & (windows[:, 8] == count % 256) & (windows[:, 11] == 0)
        )

    def validate(records: Records) -> Array:
        return np.asarray((records.headers["id"] == first_id) & (records.headers["count"] == count))

    return binary_logs.find_records(content, _DATAFLOAT, prefilter, validate)


def _read_baseband(records: Records, name: str) -> _Frames:
    complete = records.complete(8 * records.field("count"))
    settings = np.column_stack([complete.headers[key] for key in ("count", "bin_m", "offset_m")])
    frames = complete[most_common_mask(settings, "frames whose range differs from the majority")]
    count = int(frames.headers["count"][0])
    counter, floats = _frame_values(frames, 2 * count)
    first_half, second_half = np.split(floats, 2, axis=1)
    is_polar = (
        np.mean((first_half >= 0) & (np.abs(second_half) < 3.142)) > 0.99
        and np.ptp(second_half) > 1
    )
    warn("the values show that the file holds amplitude and phase, not I and Q", is_polar)
    values = first_half * np.exp(1j * second_half) if is_polar else first_half + 1j * second_half
    range_m = frames.headers["offset_m"][0] + frames.headers["bin_m"][0] * np.arange(count)
    carrier_hz = float(f"{np.median(frames.headers['carrier_hz']):.6g}")
    stream = timestamped_stream(
        name, "a.u.", counter, values, range_m=tuple(range_m.tolist()), carrier_hz=carrier_hz
    )
    return _Frames(stream, len(complete), BASEBAND.itemsize + 8 * count)


def _read_datafloat(content: bytes, name: str) -> _Frames:
    records = _find_datafloat(content)
    frames = records.complete(4 * records.field("count"))
    count = int(frames.headers["count"][0])
    counter, values = _frame_values(frames, count)
    # The carrier turns by over a quarter from one sample to the next, and an envelope hardly.
    signs = np.sign(values)
    if count % 2 == 0 and np.mean(signs[:, 1:] * signs[:, :-1]) > 0:
        warn("the values show that the file holds down-converted samples: I, then Q")
        values = values[:, : count // 2] + 1j * values[:, count // 2 :]
        bin_m = _DECIMATION * _RF_BIN_M
    else:
        warn("the values show that the file holds radio-frequency samples, not down-converted ones")
        bin_m = _RF_BIN_M
    warn(
        "the file does not store its ranges, so they are counted from the first bin, with an X4's "
        "bin spacing"
    )
    range_m = tuple((bin_m * np.arange(values.shape[1])).tolist())
    stream = timestamped_stream(name, "a.u.", counter, values, range_m=range_m)
    return _Frames(stream, len(frames), _DATAFLOAT.itemsize + 4 * count)


def _frame_values(frames: Records, count: int) -> tuple[Array, Array]:
    """Return the frames' numbers and values, without frames that hold impossible values."""
    values = frames.bodies(4 * count).view("<f4")
    is_plausible = in_range(values, -1e6, 1e6).all(axis=1)
    if not is_plausible.any():
        raise CaptureError("every frame in it holds values that no radar gives. Copy it again.")
    warn("frames with values that no radar gives were dropped", np.sum(~is_plausible))
    counter = stamps.unwrap(frames.headers["counter"][is_plausible], bits=32)
    return counter.astype(float), values[is_plausible]


def _read_meta(meta: File | None, record_bytes: int) -> tuple[float, float | None]:
    """Read the Unix start time and frame rate from the meta file, whose layout is unpublished."""
    if meta is None or meta.size < _META.size:
        return 0.0, None
    magic, start_ms, duration_ms, total_bytes = _META.unpack_from(meta.head)
    frame_count, remainder = divmod(total_bytes, record_bytes)
    # The bytes are those of all the recording's files, and it names each.
    is_single_file = meta.content().count(b".dat\0") == 1
    if (
        magic != b"\xd3\xc2\xb1\xa0"
        or remainder
        or not is_single_file
        or not 0 < frame_count < 10 * duration_ms
    ):
        return 0.0, None
    start_s = start_ms / 1000 if stamps.is_unix(np.array([start_ms / 1000])) else 0.0
    return start_s, float(f"{1000 * frame_count / duration_ms:.4g}")

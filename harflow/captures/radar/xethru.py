"""Impulse UWB radar, as Novelda's XeThru software records it: baseband, or datafloat."""

import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs, clock_repair
from harflow.captures.assembly import gather, stamped
from harflow.captures.binary_logs import Records, commonest, within
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import COMPANION, File
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn
from harflow.core.xethru import BASEBAND

_DATAFLOAT = binary_logs.layout(12, id=(0, "<u4"), counter=(4, "<u4"), count=(8, "<u4"))
_META = struct.Struct("<4s4xQxIQ")  # its mark, the start and duration in ms, and the bytes recorded
_MOST_VALUES = 4096
# The X4 chip samples at 23.328 GHz, and keeps every eighth sample when it converts down.
_RF_BIN_M = 299_792_458 / 2 / 23.328e9
_DECIMATION = 8


class _Frames(NamedTuple):
    stream: Stream  # stamped with the frames' numbers
    whole: int
    record_bytes: int


def recognises(file: File) -> bool:
    return len(_find_baseband(file.head)) > 0 or len(_find_datafloat(file.head)) > 1


def read(file: File, options: ReadOptions) -> Capture:
    """A frame of range bins for each sample. Its counter shows lost frames, but not the rate."""
    content, name = file.content(), stream_name("uwb", options.sensor or "radar")
    baseband = _find_baseband(content)
    frames = _baseband(baseband, name) if len(baseband) else _datafloat(content, name)
    start_s, recorded_hz = _from_meta(file.companion, frames.record_bytes)
    warn(
        f"the frame rate was worked out from {COMPANION}", bool(recorded_hz and not options.rate_hz)
    )
    rate_hz, samples = options.rate_hz or recorded_hz, {name: frames.whole}
    if rate_hz is None:
        capture = gather([replace(frames.stream, time_s=frames.stream.time_s * 0)], None)
        defect = (
            f"it does not store its frame rate, and no {COMPANION} beside it gives one. "
            "Add a rate_hz column to the manifest."
        )
        return replace(capture, samples=samples, defect=defect)
    capture = gather([replace(frames.stream, time_s=frames.stream.time_s / rate_hz)], rate_hz)
    return replace(capture, samples=samples, start_s=start_s, clock=UNIX if start_s else "")


def _find_baseband(content: bytes) -> Records:
    def likely(at: Array) -> Array:
        return np.asarray(within(at[:, 19], 0x4E, 0x50) & (at[:, 7] == 0))

    def sound(found: Records) -> Array:
        return np.asarray(
            within(found.headers["count"], 1, _MOST_VALUES)
            & within(found.headers["bin_m"], 1e-3, 1)
            & within(found.headers["sampling_hz"], 1e8, 1e11)
            & within(found.headers["carrier_hz"], 1e9, 2e10)
            & within(found.headers["offset_m"], -100, 100)
        )

    return binary_logs.find(content, BASEBAND, likely, sound)


def _find_datafloat(content: bytes) -> Records:
    """This header cannot vouch for itself, so records are those that are like the first."""
    identity, _, count = struct.unpack("<3I", content[:12].ljust(12, b"\0"))
    size = _DATAFLOAT.itemsize + 4 * count
    follows = 8 <= count <= _MOST_VALUES and content[size + 8 : size + 12] == content[8:12]

    def likely(at: Array) -> Array:
        return np.asarray(follows & (at[:, 8] == count % 256) & (at[:, 11] == 0))

    def sound(found: Records) -> Array:
        return np.asarray((found.headers["id"] == identity) & (found.headers["count"] == count))

    return binary_logs.find(content, _DATAFLOAT, likely, sound)


def _baseband(found: Records, name: str) -> _Frames:
    whole = found.whole(8 * found.field("count"))
    settings = np.column_stack([whole.headers[key] for key in ("count", "bin_m", "offset_m")])
    frames = whole[commonest(settings, "frames of another range than most")]
    count = int(frames.headers["count"][0])
    counter, floats = _floats(frames, 2 * count)
    first, second = np.split(floats, 2, axis=1)
    polar = np.mean((first >= 0) & (np.abs(second) < 3.142)) > 0.99 and np.ptp(second) > 1
    warn("its values show it to hold amplitude and phase, and not I and Q", polar)
    values = first * np.exp(1j * second) if polar else first + 1j * second
    range_m = frames.headers["offset_m"][0] + frames.headers["bin_m"][0] * np.arange(count)
    carrier_hz = float(f"{np.median(frames.headers['carrier_hz']):.6g}")
    stream = stamped(
        name, "a.u.", counter, values, range_m=tuple(range_m.tolist()), carrier_hz=carrier_hz
    )
    return _Frames(stream, len(whole), BASEBAND.itemsize + 8 * count)


def _datafloat(content: bytes, name: str) -> _Frames:
    found = _find_datafloat(content)
    frames = found.whole(4 * found.field("count"))
    count = int(frames.headers["count"][0])
    counter, values = _floats(frames, count)
    # The carrier turns by over a quarter from one sample to the next, and an envelope hardly.
    signs = np.sign(values)
    if count % 2 == 0 and np.mean(signs[:, 1:] * signs[:, :-1]) > 0:
        warn("its values show it to be converted down: I, then Q")
        values = values[:, : count // 2] + 1j * values[:, count // 2 :]
        bin_m = _DECIMATION * _RF_BIN_M
    else:
        warn("its values show it to be radio-frequency samples, not converted down")
        bin_m = _RF_BIN_M
    warn("it does not store its ranges, so they count from its first bin, in an X4's steps")
    range_m = tuple((bin_m * np.arange(values.shape[1])).tolist())
    stream = stamped(name, "a.u.", counter, values, range_m=range_m)
    return _Frames(stream, len(frames), _DATAFLOAT.itemsize + 4 * count)


def _floats(frames: Records, count: int) -> tuple[Array, Array]:
    """The frames' numbers and values."""
    values = frames.bodies(4 * count).view("<f4")
    sane = within(values, -1e6, 1e6).all(axis=1)
    if not sane.any():
        raise CaptureError("every frame in it holds values that no radar gives. Copy it again.")
    warn("frames with values that no radar gives were dropped", np.sum(~sane))
    return clock_repair.unwrap(frames.headers["counter"][sane], bits=32).astype(float), values[sane]


def _from_meta(meta: File | None, record_bytes: int) -> tuple[float, float | None]:
    """The Unix time of the start, and the frame rate. The layout of this file is not published."""
    if meta is None or meta.size < _META.size:
        return 0.0, None
    mark, start_ms, duration_ms, total_bytes = _META.unpack_from(meta.head)
    frames, spare = divmod(total_bytes, record_bytes)
    # The bytes are those of all the recording's files, and it names each.
    alone = meta.content().count(b".dat\0") == 1
    if mark != b"\xd3\xc2\xb1\xa0" or spare or not alone or not 0 < frames < 10 * duration_ms:
        return 0.0, None
    start_s = start_ms / 1000 if clock_repair.is_unix(np.array([start_ms / 1000])) else 0.0
    return start_s, float(f"{1000 * frames / duration_ms:.4g}")

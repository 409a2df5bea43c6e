"""Movesense JSON: packets of a `Timestamp` and an array of samples for each of its sensors."""

import json
import re
from collections import defaultdict
from typing import Any

import numpy as np

from harflow.captures import limits
from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.unit_choice import si_stream
from harflow.captures.tables.units import Unit
from harflow.core.streams import FloatArray
from harflow.core.text import decode
from harflow.core.warnings import warn

_UNITS = {
    "ArrayAcc": Unit("acc", 1, "m/s^2"),
    "ArrayGyro": Unit("gyro", np.pi / 180, "rad/s"),
    "ArrayMagn": Unit("mag", 1, "uT"),
}
_SIGNATURE = re.compile(rf'(?s)\s*[\[{{].*?"({"|".join(_UNITS)})"\s*:')
_NEXT_VALUE = re.compile(r"[\[{]")
_SLOWEST_HZ = 2

Packet = tuple[float, FloatArray]


def recognises(file: File) -> bool:
    return _SIGNATURE.match(file.head_text) is not None


def read(file: File, options: ReadOptions) -> Capture:
    """A packet's timestamp is that of its first sample, by the device's own clock."""
    limits.check_size(
        file.size, limits.MAX_JSON_BYTES, "it is JSON of", "Split it, or save it as CSV."
    )
    streams = []
    for key, packets in _find_packets(decode(file.buffer())).items():
        unit = _UNITS[key]
        if options.quantity in ("", unit.quantity):
            name = stream_name(unit.quantity, options.sensor or "imu")
            xyz = np.concatenate([samples for _, samples in packets])
            streams.append(si_stream(name, _timestamps_s(packets), xyz, unit))
    if not streams:
        raise CaptureError(
            f"it holds no whole packet of {options.quantity or 'samples'}. Check the export."
        )
    return assemble_capture(
        sorted(streams, key=lambda stream: stream.name), options.rate_hz, "movesense"
    )


def _find_packets(text: str) -> dict[str, list[Packet]]:
    """Collect the packets as they are parsed, however the app nests them, or puts one on a line."""
    packets: dict[str, list[Packet]] = defaultdict(list)

    def collect(fields: dict[str, Any]) -> Any:
        if fields.keys() >= {"x", "y", "z"}:
            return fields["x"], fields["y"], fields["z"]
        for key in _UNITS.keys() & fields.keys():
            packet = _parse_packet(fields.get("Timestamp"), fields[key])
            warn("packets that are damaged were skipped", packet is None)
            packets[key] += [packet] if packet else []
        return None

    decoder = json.JSONDecoder(object_hook=collect, parse_int=float)
    end = 0
    try:
        while start := _NEXT_VALUE.search(text, end):
            _, end = decoder.raw_decode(text, start.start())
    except json.JSONDecodeError as error:
        if len(text) - error.pos > 1000:
            raise CaptureError(
                f"line {error.lineno}, character {error.colno} is not JSON. Use the file as the "
                "app wrote it."
            ) from error
        warn("a last packet that was cut off was dropped")
    except RecursionError as error:
        raise CaptureError(
            "its JSON is nested too deeply. Use the file as the app wrote it."
        ) from error
    return {key: found for key, found in packets.items() if found}


def _parse_packet(timestamp: Any, samples: Any) -> Packet | None:
    try:
        xyz = np.array(samples, float)
    except (TypeError, ValueError):
        return None
    is_whole = isinstance(timestamp, float) and xyz.ndim == 2 and xyz.shape[1] == 3
    return (timestamp, xyz) if is_whole and max(abs(timestamp), np.abs(xyz).max()) < 1e18 else None


def _timestamps_s(packets: list[Packet]) -> FloatArray:
    """Give each sample its packet's time. The firmware counts ms, or in later versions µs."""
    stamps = np.array([stamp for stamp, _ in packets])
    sizes = np.array([len(samples) for _, samples in packets])
    step = np.median(np.abs(np.diff(stamps)) / sizes[:-1]) if len(packets) > 1 else 0
    tick_s = 1e-6 if step > 1000 / _SLOWEST_HZ else 1e-3
    return np.repeat(stamps * tick_s, sizes)

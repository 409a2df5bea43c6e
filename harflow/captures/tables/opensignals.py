"""OpenSignals text files, from BITalino and biosignalsplux: a header in JSON over a table."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables.delimited import NumberParser
from harflow.captures.tables.layout import find_layout
from harflow.captures.tables.units import ARBITRARY_UNIT
from harflow.core.streams import FloatArray
from harflow.core.warnings import suppress_warnings, warn

_ADVICE = "Use the file as OpenSignals wrote it."


class _Device(NamedTuple):
    """Its columns start with a counter of samples, and end with the analogue `channels`."""

    rate_hz: float
    column_count: int
    counter_bits: int
    channels: tuple[str, ...]


def recognises(file: File) -> bool:
    return "OpenSignals Text File" in file.head_text[:2000]


def read(file: File, options: ReadOptions) -> Capture:
    """Read a raw stream for each device. Only a sensor's own calibration would give it a unit."""
    text = file.text()
    try:
        devices = list(_parse_devices(text))
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise CaptureError(f"the JSON in its header is damaged. {_ADVICE}") from error
    with suppress_warnings():
        layout = find_layout(text)
    widths = [device.column_count for device in devices]
    if layout.width != sum(widths):
        raise CaptureError(
            f"it has {layout.width} columns, and its header names {sum(widths)}. {_ADVICE}"
        )
    parser = NumberParser()
    table = np.concatenate([parser.read(rows, range(layout.width)) for rows in layout.blocks()])
    warn("the analogue channels are as the file has them, and not in SI units")
    streams = []
    for index, device_table in enumerate(np.hsplit(table, np.cumsum(widths)[:-1])):
        device = devices[index]
        name = stream_name("raw", options.sensor or "sensor", str(index + 1) if index else "")
        timestamps_s = _sample_numbers(device_table[:, 0], device.counter_bits) / device.rate_hz
        values = device_table[:, -len(device.channels) :]
        streams.append(
            timestamped_stream(name, ARBITRARY_UNIT, timestamps_s, values, channels=device.channels)
        )
    return assemble_capture(streams, devices[0].rate_hz)


def _parse_devices(text: str) -> Iterator[_Device]:
    line = text[text.index("{") :].partition("\n")[0]
    # A spreadsheet doubles the quotes of a line that it takes for one cell.
    line = line.replace('""', '"') if line.startswith('{""') else line
    header: dict[str, Any] = json.JSONDecoder().raw_decode(line)[0]
    for metadata in sorted(header.values(), key=lambda device: device.get("position", 0)):
        channels = tuple(re.sub(r"\W+", "_", label).lower() for label in metadata["label"])
        column_count = len(metadata["column"])
        rate_hz = metadata["sampling rate"]
        bits = metadata["resolution"]
        if not (0 < len(channels) < column_count and 0 < rate_hz < 1e6):
            raise ValueError
        # BITalino lists the bits of every column, and biosignalsplux of the channels alone.
        counter_bits = min(32, int(bits[0])) if len(bits) == column_count else 32
        yield _Device(rate_hz, column_count, counter_bits, channels)


def _sample_numbers(counter: FloatArray, bits: int) -> FloatArray:
    """Number the samples by their counter, which skips where Bluetooth lost some."""
    steps = np.nan_to_num(np.diff(counter), nan=1) % 2**bits
    steps[(steps == 0) | (steps >= 2**31)] = 1
    warn("samples that the counter shows to be lost were left empty", np.sum(steps - 1))
    return np.asarray(np.cumulative_sum(steps, include_initial=True))

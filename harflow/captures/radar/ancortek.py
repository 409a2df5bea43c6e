"""FMCW and CW radar, as Ancortek's software saves it: four settings, then a sample on each line."""

import re
from itertools import islice

import numpy as np

from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn

_SETTINGS = 4
_CARRIER_HZ = (1e8, 3e11)
# Spreadsheets add quotes and padding, and may put a comma for the point.
_PLAIN = str.maketrans({"i": "j", "I": "j", ",": ".", "−": "-"} | dict.fromkeys('";\t *'))
_BLOCK_CHARACTERS = 2**22


def recognises(file: File) -> bool:
    lines = _lines(file.opening[:20_000])
    numbers = [_number(line) for line in islice(filter(None, lines[_start(lines) :]), 24)]
    if len(numbers) <= _SETTINGS or None in numbers[:_SETTINGS]:
        return False
    return any(number and number.imag for number in numbers[_SETTINGS:])


def read(file: File, options: ReadOptions) -> Capture:
    """FMCW has a sweep for each sample of the stream. CW, with no bandwidth, has no sweeps."""
    values = _values(file.text())
    if len(values) < _SETTINGS:
        raise CaptureError("it lacks Ancortek's four settings. Check the manifest's format.")
    carrier_hz, sweep_ms, per_sweep, bandwidth_hz = values[:_SETTINGS].real.tolist()
    if not (0.01 <= sweep_ms <= 1000 and per_sweep >= 1 and per_sweep.is_integer()) or not (
        bandwidth_hz == 0 or 1e6 <= bandwidth_hz < carrier_hz
    ):
        raise CaptureError(
            "its first lines are not a carrier in Hz, a sweep time in ms, the samples in a sweep "
            "and a bandwidth in Hz. Use the file as the radar's software wrote it."
        )
    samples = values[_SETTINGS:]
    if not (np.abs(samples) < _CARRIER_HZ[0]).all():
        raise CaptureError(
            "a sample is far too large, as if two captures were joined. Keep each in its own file."
        )
    width = int(per_sweep) if bandwidth_hz else 1
    count, spare = divmod(len(samples), width)
    if count < 2:
        raise CaptureError("it holds fewer than two sweeps. Capture it again.")
    warn("a sweep that was cut off was dropped", spare > 0)
    rate_hz = 1000 / sweep_ms * per_sweep / width
    stream = Stream(
        name=stream_name("fmcw" if bandwidth_hz else "cw", options.sensor or "radar"),
        unit="a.u.",
        time_s=np.arange(count) / rate_hz,
        values=samples[: count * width].reshape(count, width).astype(np.complex64),
        rate_hz=rate_hz,
        nyquist_hz=rate_hz / 2,
        carrier_hz=carrier_hz,
        bandwidth_hz=bandwidth_hz,
    )
    return Capture([stream], {stream.name: count})


def _values(text: str) -> Array:
    """Every number from the carrier on. One that is lost would shift every sweep after it."""
    if not re.search(r"[ij\n]\W*\Z", text[-20:]):
        warn("a last line that was cut short was skipped")
        text = text[: text.rfind("\n") + 1]
    blocks, start, line = [], 0, 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        lines = _lines(text[start:end])
        title = 0 if start else _start(lines)
        warn("lines above the radar's settings were skipped", sum(map(bool, lines[:title])))
        try:
            blocks.append(np.fromiter(map(complex, filter(None, lines[title:])), complex))
        except ValueError:
            bad = next(
                n for n in range(title, len(lines)) if lines[n] and _number(lines[n]) is None
            )
            raise CaptureError(
                f"line {line + bad} is not a sample such as 1790+2053i. Use the file as the "
                "radar's software wrote it."
            ) from None
        start, line = end, line + len(lines) - 1
    return np.concatenate([np.empty(0, complex), *blocks])


def _lines(text: str) -> list[str]:
    plain = text.translate(_PLAIN).replace("+-", "-")
    return (re.sub(r"\.+$", "", plain, flags=re.M) if "," in text else plain).split("\n")


def _start(lines: list[str]) -> int:
    """The line of the carrier, below any title."""
    low_hz, high_hz = _CARRIER_HZ
    for index, line in enumerate(lines[:200]):
        if (number := _number(line)) is not None and low_hz <= number.real <= high_hz:
            return index
    return len(lines)


def _number(line: str) -> complex | None:
    try:
        return complex(line)
    except ValueError:
        return None

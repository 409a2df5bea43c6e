"""FMCW and CW radar, as Ancortek's software saves it: four settings, then a sample on each line."""

import re
from itertools import islice

import numpy as np

from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.core.streams import Array, Stream
from harflow.core.warnings import warn

_SETTING_COUNT = 4
_CARRIER_RANGE_HZ = (1e8, 3e11)
# Spreadsheets add quotes and padding, and may put a comma for the point.
_TO_PYTHON_SYNTAX = str.maketrans(
    {"i": "j", "I": "j", ",": ".", "−": "-"} | dict.fromkeys('";\t *')
)
_BLOCK_CHARACTERS = 2**22


def recognises(file: File) -> bool:
    lines = _normalised_lines(file.head_text[:20_000])
    numbers = [
        _parse_complex(line) for line in islice(filter(None, lines[_carrier_line(lines) :]), 24)
    ]
    if len(numbers) <= _SETTING_COUNT or None in numbers[:_SETTING_COUNT]:
        return False
    return any(number and number.imag for number in numbers[_SETTING_COUNT:])


def read(file: File, options: ReadOptions) -> Capture:
    """Read FMCW, a sweep to each sample of the stream, or CW, which has no bandwidth or sweeps."""
    values = _parse_values(file.text())
    if len(values) < _SETTING_COUNT:
        raise CaptureError("it lacks Ancortek's four settings. Check the manifest's format.")
    carrier_hz, sweep_ms, samples_per_sweep, bandwidth_hz = values[:_SETTING_COUNT].real.tolist()
    is_valid_sweep = (
        0.01 <= sweep_ms <= 1000 and samples_per_sweep >= 1 and samples_per_sweep.is_integer()
    )
    is_valid_bandwidth = bandwidth_hz == 0 or 1e6 <= bandwidth_hz < carrier_hz
    if not (is_valid_sweep and is_valid_bandwidth):
        raise CaptureError(
            "its first lines are not a carrier in Hz, a sweep time in ms, the samples in a sweep "
            "and a bandwidth in Hz. Use the file as the radar's software wrote it."
        )
    samples = values[_SETTING_COUNT:]
    if not (np.abs(samples) < _CARRIER_RANGE_HZ[0]).all():
        raise CaptureError(
            "a sample is far too large, as if two captures were joined. Keep each in its own file."
        )
    width = int(samples_per_sweep) if bandwidth_hz else 1
    count, remainder = divmod(len(samples), width)
    if count < 2:
        raise CaptureError("it holds fewer than two sweeps. Capture it again.")
    warn("a sweep that was cut off was dropped", remainder > 0)
    rate_hz = 1000 / sweep_ms * samples_per_sweep / width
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


def _parse_values(text: str) -> Array:
    """Parse every number from the carrier on.

    A bad line is an error, as a lost sample would shift every sweep after it.
    """
    if not re.search(r"[ij\n]\W*\Z", text[-20:]):
        warn("a last line that was cut short was skipped")
        text = text[: text.rfind("\n") + 1]
    blocks = []
    start = 0
    line = 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        lines = _normalised_lines(text[start:end])
        title_lines = 0 if start else _carrier_line(lines)
        warn("lines above the radar's settings were skipped", sum(map(bool, lines[:title_lines])))
        try:
            blocks.append(np.fromiter(map(complex, filter(None, lines[title_lines:])), complex))
        except ValueError:
            bad_index = next(
                index
                for index in range(title_lines, len(lines))
                if lines[index] and _parse_complex(lines[index]) is None
            )
            raise CaptureError(
                f"line {line + bad_index} is not a sample such as 1790+2053i. Use the file as the "
                "radar's software wrote it."
            ) from None
        start = end
        line += len(lines) - 1
    return np.concatenate([np.empty(0, complex), *blocks])


def _normalised_lines(text: str) -> list[str]:
    normalised = text.translate(_TO_PYTHON_SYNTAX).replace("+-", "-")
    return (re.sub(r"\.+$", "", normalised, flags=re.M) if "," in text else normalised).split("\n")


def _carrier_line(lines: list[str]) -> int:
    """Return the index of the carrier's line, below any title."""
    low_hz, high_hz = _CARRIER_RANGE_HZ
    for index, line in enumerate(lines[:200]):
        number = _parse_complex(line)
        if number is not None and low_hz <= number.real <= high_hz:
            return index
    return len(lines)


def _parse_complex(line: str) -> complex | None:
    try:
        return complex(line)
    except ValueError:
        return None

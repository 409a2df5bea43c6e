"""Read the samples of a capture file that is still being written."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from harflow.captures.binary_logs import CUT_OFF, SKIPPED
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.formats import parse_file
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings

_MAX_BYTES = 2**21
_OVERLAP_BYTES = 2**18
_UNSTREAMABLE_FORMATS = ("spectrogram", "umafall")
_SAMPLE_LINE = re.compile(rb'^(?:[\s"]*[-+]?\.?\d|CSI_DATA)', re.MULTILINE)
_PCAP_HEADER_BYTES = 24
_ANCORTEK_HEADER_LINES = 4


class TailReader:
    """Reads a growing file by parsing its header plus its tail as if they were the whole file.

    Each tail starts before the end of the previous one, and the samples in both tie their clocks
    together. So every format's reader works unchanged, and memory does not grow with the file.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self.position = 0
        self._header = b""
        self._buffer = b""
        self._format = ""
        self._lines_per_sample = 1
        self._latest_s: dict[str, float] = {}
        self._rates_hz: dict[str, float] = {}
        self._shift_s = 0.0

    def new_samples(self) -> list[Stream]:
        """Return the samples written since the last call.

        A `CaptureError` may only mean that there are too few so far.
        """
        with self.path.open("rb") as file:
            if file.seek(0, 2) < self.position:
                raise InputError(f"{self.path} has become shorter. Watch the new capture anew.")
            file.seek(self.position)
            chunk = file.read(_MAX_BYTES)
        if b"\0" not in (self._header + self._buffer + chunk)[:4096]:
            chunk = chunk[: chunk.rfind(b"\n") + 1]
        if not chunk:
            return []
        capture = self._read(self._buffer + chunk)
        self._format = capture.format
        self.position += len(chunk)
        self._buffer += chunk
        streams = [self._drop_seen(stream) for stream in capture.streams]
        if len(self._buffer) > _MAX_BYTES:
            self._trim_buffer(capture)
        return [stream for stream in streams if len(stream.time_s)]

    def _read(self, content: bytes) -> Capture:
        file = File.from_bytes(self.path.name, self._header + content)
        with collect_warnings() as caught:
            capture = parse_file(file, self.options)
            # A tail starts and ends within a record, which is no defect of the file.
            caught[:] = [warning for warning in caught if warning.text not in (CUT_OFF, SKIPPED)]
        if capture.defect:
            raise CaptureError(capture.defect)
        return capture

    def _drop_seen(self, stream: Stream) -> Stream:
        time_s = np.round(stream.time_s + self._shift_s, 9)
        is_new = time_s > self._latest_s.get(stream.name, -np.inf) + 1e-7
        self._latest_s[stream.name] = max(time_s[-1], self._latest_s.get(stream.name, 0))
        if self.position <= 2 * _MAX_BYTES:
            self._rates_hz[stream.name] = stream.rate_hz
        rate_hz = self._rates_hz.setdefault(stream.name, stream.rate_hz)
        return replace(stream, time_s=time_s, rate_hz=rate_hz, nyquist_hz=rate_hz / 2).rows(is_new)

    def _trim_buffer(self, capture: Capture) -> None:
        """Drop all but an overlap from the buffered tail, and keep the file's header."""
        header = self._header
        body = self._buffer
        if not header and self.position == len(body):
            header = body[: self._header_bytes(capture)]
            body = body[len(header) :]
        cut = len(body) - _OVERLAP_BYTES
        if b"\0" not in (header + body)[:4096]:
            # A radar's sweep is many lines, and must stay whole.
            line_ends = np.flatnonzero(np.frombuffer(body, np.uint8, cut) == ord("\n"))
            cut = (
                line_ends[len(line_ends) // self._lines_per_sample * self._lines_per_sample - 1] + 1
            )
        elif self._format == "xethru":
            frame_bytes = self._frame_bytes(capture)
            cut -= cut % frame_bytes
        self._header = header
        self._buffer = body[cut:]
        stream = self._read(self._buffer).streams[0]
        self._shift_s = self._latest_s[stream.name] - float(stream.time_s[-1])

    def _frame_bytes(self, capture: Capture) -> int:
        """Infer the size of a XeThru frame. All have one size, and a tail must start with one."""
        values = capture.streams[0].values
        sizes: list[int] = [
            header_bytes + bin_bytes * values.shape[1]
            for header_bytes in (12, 24)
            for bin_bytes in (4, 8)
        ]
        return min(sizes, key=lambda size: abs(len(self._buffer) - size * len(values)))

    def _header_bytes(self, capture: Capture) -> int:
        content = self._buffer
        if self._format in _UNSTREAMABLE_FORMATS or content[:2] in (
            b"PK",
            b"\xff\xfe",
            b"\xfe\xff",
        ):
            raise InputError(f"{self.path} is not written sample by sample. Use `harflow predict`.")
        if self._format == "nexmon":
            return (
                _PCAP_HEADER_BYTES
                if content[:4] != b"\x0a\x0d\x0d\x0a"
                else _pcapng_header_bytes(content)
            )
        if b"\0" in content[:4096]:
            return 0
        match = _SAMPLE_LINE.search(content)
        data_start = match.start() if match else 0
        if self._format == "ancortek":
            self._lines_per_sample = capture.streams[0].values.shape[1]
            settings = content[data_start : data_start + 999].splitlines(True)[
                :_ANCORTEK_HEADER_LINES
            ]
            return data_start + sum(map(len, settings))
        return data_start


def _pcapng_header_bytes(content: bytes) -> int:
    """Return the size of the first two blocks: the section's and the interface's."""
    byte_order = "<" if content[8:9] == b"\x4d" else ">"
    section_bytes = int(np.frombuffer(content, f"{byte_order}u4", 1, 4)[0])
    return section_bytes + int(np.frombuffer(content, f"{byte_order}u4", 1, section_bytes + 4)[0])

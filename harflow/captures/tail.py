"""The samples of a capture file that is still being written."""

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

_MOST_BYTES, _OVERLAP_BYTES = 2**21, 2**18
_NOT_IN_ORDER = ("spectrogram", "umafall")
_SAMPLE_LINE = re.compile(rb'^(?:[\s"]*[-+]?\.?\d|CSI_DATA)', re.MULTILINE)
_PCAP_HEADER_BYTES, _ANCORTEK_LINES = 24, 4


class TailReader:
    """It reads the file's header with its last part, as if that were the whole of it.

    A part starts before the end of the last, and the samples in both tie their clocks together. So
    every reader serves, and memory does not grow with the file.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self._header, self._last, self.position = b"", b"", 0
        self._format, self._lines_at_once = "", 1
        self._known_s: dict[str, float] = {}
        self._rates_hz: dict[str, float] = {}
        self._shift_s = 0.0

    def new_samples(self) -> list[Stream]:
        """Those that have come since the last call. CaptureError may only mean too few so far."""
        with self.path.open("rb") as file:
            if file.seek(0, 2) < self.position:
                raise InputError(f"{self.path} has become shorter. Watch the new capture anew.")
            file.seek(self.position)
            fresh = file.read(_MOST_BYTES)
        if b"\0" not in (self._header + self._last + fresh)[:4096]:
            fresh = fresh[: fresh.rfind(b"\n") + 1]
        if not fresh:
            return []
        capture = self._read(self._last + fresh)
        self._format = capture.format
        self.position, self._last = self.position + len(fresh), self._last + fresh
        found = [self._unseen(stream) for stream in capture.streams]
        if len(self._last) > _MOST_BYTES:
            self._shorten(capture)
        return [stream for stream in found if len(stream.time_s)]

    def _read(self, content: bytes) -> Capture:
        part = File.of(self.path.name, self._header + content)
        with collect_warnings() as caught:
            capture = parse_file(part, self.options)
            # A part starts and ends within a record, through no fault of the file's.
            caught[:] = [each for each in caught if each.text not in (CUT_OFF, SKIPPED)]
        if capture.defect:
            raise CaptureError(capture.defect)
        return capture

    def _unseen(self, stream: Stream) -> Stream:
        time_s = np.round(stream.time_s + self._shift_s, 9)
        new = time_s > self._known_s.get(stream.name, -np.inf) + 1e-7
        self._known_s[stream.name] = max(time_s[-1], self._known_s.get(stream.name, 0))
        if self.position <= 2 * _MOST_BYTES:
            self._rates_hz[stream.name] = stream.rate_hz
        rate_hz = self._rates_hz.setdefault(stream.name, stream.rate_hz)
        return replace(stream, time_s=time_s, rate_hz=rate_hz, nyquist_hz=rate_hz / 2).rows(new)

    def _shorten(self, capture: Capture) -> None:
        header, body = self._header, self._last
        if not header and self.position == len(body):
            header = body[: self._header_bytes(capture)]
            body = body[len(header) :]
        cut = len(body) - _OVERLAP_BYTES
        if b"\0" not in (header + body)[:4096]:
            # A radar's sweep is many lines, and must stay whole.
            ends = np.flatnonzero(np.frombuffer(body, np.uint8, cut) == ord("\n"))
            cut = ends[len(ends) // self._lines_at_once * self._lines_at_once - 1] + 1
        elif self._format == "xethru":
            size = self._frame_bytes(capture)
            cut -= cut % size
        self._header, self._last = header, body[cut:]
        first = self._read(self._last).streams[0]
        self._shift_s = self._known_s[first.name] - float(first.time_s[-1])

    def _frame_bytes(self, capture: Capture) -> int:
        """XeThru's frames are all of one size, and a file must start with a whole one."""
        values = capture.streams[0].values
        sizes: list[int] = [head + each * values.shape[1] for head in (12, 24) for each in (4, 8)]
        return min(sizes, key=lambda size: abs(len(self._last) - size * len(values)))

    def _header_bytes(self, capture: Capture) -> int:
        content = self._last
        if self._format in _NOT_IN_ORDER or content[:2] in (b"PK", b"\xff\xfe", b"\xfe\xff"):
            raise InputError(f"{self.path} is not written sample by sample. Use `harflow predict`.")
        if self._format == "nexmon":
            return (
                _PCAP_HEADER_BYTES
                if content[:4] != b"\x0a\x0d\x0d\x0a"
                else _pcapng_header_bytes(content)
            )
        if b"\0" in content[:4096]:
            return 0
        first = match.start() if (match := _SAMPLE_LINE.search(content)) else 0
        if self._format == "ancortek":
            self._lines_at_once = capture.streams[0].values.shape[1]
            return first + sum(
                map(len, content[first : first + 999].splitlines(True)[:_ANCORTEK_LINES])
            )
        return first


def _pcapng_header_bytes(content: bytes) -> int:
    """Its first two blocks: the section's and the interface's."""
    order = "<" if content[8:9] == b"\x4d" else ">"
    section = int(np.frombuffer(content, f"{order}u4", 1, 4)[0])
    return section + int(np.frombuffer(content, f"{order}u4", 1, section + 4)[0])

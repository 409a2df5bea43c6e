"""Read the samples of a capture that is still being written."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from harflow.captures.assembly import DEAD_SENSOR
from harflow.captures.binary_logs import CUT_OFF, SKIPPED
from harflow.captures.capture import BadLineError, Capture, CaptureError, ReadOptions
from harflow.captures.clock.rate import estimate_rate_hz
from harflow.captures.files import File
from harflow.captures.formats import parse_file
from harflow.captures.wifi import esp32_columns
from harflow.core.errors import InputError
from harflow.core.streams import Array, FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn

_MAX_BYTES = 2**19
_MAX_UNSTREAMABLE_BYTES = 2**21
_OVERLAP_BYTES = 2**18
_MAX_BAD_LINES = 100  # at a time
# Rates and units are worked out from no less than this.
_MIN_FIRST_SAMPLES, _MIN_FIRST_S = 25, 1
_RATE_BYTES = 2**22  # A stream keeps the rate that it has after so many.
_LATEST_SAMPLES = 100
_MATCHED_SAMPLES, _MAX_CORRECTION_S = 5, 2
_UNSTREAMABLE_FORMATS = (
    *("spectrogram", "umafall", "empatica", "movesense", "cwa", "geneactiv", "picoscenes"),
    *("dca1000", "parquet", "numpy", "matlab", "hdf5"),
)
_UNSTREAMABLE_STARTS = (b"PK", b"\xff\xfe", b"\xfe\xff")
_SAMPLE_LINE = re.compile(rb'^(?:[\s"]*[-+]?\.?\d|CSI_DATA)', re.MULTILINE)
_PCAP_HEADER_BYTES = 24
_ANCORTEK_HEADER_LINES = 4


class TailReader:
    """Reads a growing capture by parsing its header plus its tail as if they were the whole file.

    Each tail starts before the end of the previous one, and the samples in both tie their clocks
    together. So every format's reader works unchanged, and memory does not grow with the capture.
    """

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name = name
        self.options = options
        self.unread = b""
        self._header: bytes | None = None
        self._buffer = b""
        self._n_read_bytes = 0
        self._format = ""
        self._lines_per_sample = 1
        self._latest_s: dict[str, float] = {}
        self._latest_values: dict[str, Array | None] = {}
        self._rates_hz: dict[str, float] = {}
        self._shift_s = 0.0

    @property
    def has_started(self) -> bool:
        return bool(self._format)

    def add(self, chunk: bytes) -> None:
        self.unread += chunk
        if not self.has_started and _is_text_with_noise(self.unread[:4096]):
            self.unread = self.unread.replace(b"\0", b"")

    def new_samples(self, ended: bool = False) -> list[Stream]:
        """Return the samples that were added since the last call.

        A `CaptureError` may only mean that there are too few so far.
        """
        n_bytes = len(self.unread)
        if self._is_text(self.unread) and not ended:
            n_bytes = self.unread.rfind(b"\n") + 1
        if not n_bytes:
            return []
        capture, content = self._read_without_bad_lines(self._buffer + self.unread[:n_bytes])
        if not (self.has_started or ended or any(map(_is_enough, capture.streams))):
            return []
        # A sensor that is frozen now may thaw.
        may_recover = capture.defect == DEAD_SENSOR and (self.has_started or not ended)
        if capture.defect and not may_recover:
            raise CaptureError(capture.defect)
        self._format = capture.format
        self._buffer = content
        self.unread = self.unread[n_bytes:]
        self._n_read_bytes += n_bytes
        streams = list(map(self._drop_seen, capture.streams))
        if len(content) > (_MAX_BYTES if self._is_streamable() else _MAX_UNSTREAMABLE_BYTES):
            self._trim_buffer(capture)
        return [stream for stream in streams if len(stream.time_s)]

    def _is_text(self, more: bytes = b"") -> bool:
        return b"\0" not in b"".join([self._header or b"", self._buffer[:4096], more[:4096]])[:4096]

    def _is_streamable(self) -> bool:
        is_packed = self._header is None and self._buffer[:2] in _UNSTREAMABLE_STARTS
        return self._format not in _UNSTREAMABLE_FORMATS and not is_packed

    def _read_without_bad_lines(self, content: bytes) -> tuple[Capture, bytes]:
        """A serial line garbles a row now and then, and nobody is there to correct it.

        More than one line in twenty is a fault of the format, and to skip those would mislead.
        """
        n_allowed = min(2 + self.unread.count(b"\n") // 20, _MAX_BAD_LINES)
        n_header_lines = (self._header or b"").count(b"\n")
        for _ in range(n_allowed if self._is_text(content) else 0):
            try:
                return self._read(content), content
            except BadLineError as error:
                warn("lines that could not be read were skipped")
                lines = content.splitlines(keepends=True)
                index = max(error.line - 1 - n_header_lines, 0)
                content = b"".join(lines[:index] + lines[index + 1 :])
        return self._read(content), content

    def _read(self, content: bytes) -> Capture:
        file = File.from_bytes(PurePath(self.name).name, (self._header or b"") + content)
        with collect_warnings() as caught:
            capture = parse_file(file, self.options)
            # A tail starts and ends within a record, which is no defect of the file.
            caught[:] = [warning for warning in caught if warning.text not in (CUT_OFF, SKIPPED)]
        return capture

    def _drop_seen(self, stream: Stream) -> Stream:
        time_s = np.round(stream.time_s + self._shift_s, 9)
        time_s += self._correction_s(stream, time_s)
        self._latest_values[stream.name] = (
            stream.values[-_MATCHED_SAMPLES:].copy() if stream.channels else None
        )
        is_new = time_s > self._latest_s.get(stream.name, -np.inf) + 1e-7
        self._latest_s[stream.name] = max(time_s[-1], self._latest_s.get(stream.name, 0))
        rate_hz = self._rate_hz(stream, int(is_new.sum()))
        return replace(stream, time_s=time_s, rate_hz=rate_hz, nyquist_hz=rate_hz / 2).rows(is_new)

    def _correction_s(self, stream: Stream, time_s: FloatArray) -> float:
        """Measure how far the samples that came last have moved.

        A grid that is fitted to batches moves a little as more of them come.
        """
        latest = self._latest_values.get(stream.name)
        if latest is None or len(time_s) < len(latest):
            return 0
        errors_s = self._latest_s[stream.name] - time_s
        near = np.flatnonzero(np.abs(errors_s) < _MAX_CORRECTION_S)
        for row in near[np.argsort(np.abs(errors_s[near]))]:
            if np.array_equal(stream.values[row + 1 - len(latest) : row + 1], latest):
                return float(errors_s[row])
        return 0

    def _rate_hz(self, stream: Stream, n_new: int) -> float:
        """The stream's usual rate, or that of its latest samples if they are far slower."""
        usual_hz = self._rates_hz.setdefault(stream.name, stream.rate_hz)
        if self._n_read_bytes <= _RATE_BYTES and stream.rate_hz > 0.8 * usual_hz:
            usual_hz = self._rates_hz[stream.name] = stream.rate_hz
        latest_s = stream.time_s[-max(n_new, _LATEST_SAMPLES) :]
        latest_hz = estimate_rate_hz(latest_s, has_grid=bool(stream.channels))
        return latest_hz if latest_hz < usual_hz / 2 else usual_hz

    def _trim_buffer(self, capture: Capture) -> None:
        """Drop all but an overlap from the buffered tail, and keep the file's header."""
        if not self._is_streamable():
            raise InputError(
                f"{self.name} has a file type that cannot be read while it is being written. Use "
                "`harflow predict`."
            )
        is_text = self._is_text()
        body = self._buffer
        if self._header is None:
            self._header = body[: self._header_bytes(capture)]
            body = body[len(self._header) :]
        cut = len(body) - _OVERLAP_BYTES
        if is_text:
            # A radar's sweep is many lines, and must stay whole.
            line_ends = np.flatnonzero(np.frombuffer(body, np.uint8, cut) == ord("\n"))
            cut = (
                line_ends[len(line_ends) // self._lines_per_sample * self._lines_per_sample - 1] + 1
            )
        elif self._format == "xethru":
            frame_bytes = self._frame_bytes(capture)
            cut -= cut % frame_bytes
        tail, self._buffer = self._read_without_bad_lines(body[cut:])
        self._shift_s += _last_sample_s(capture) - _last_sample_s(tail)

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
        if self._format == "esp32":
            return _esp32_header_bytes(content)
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


def _is_text_with_noise(start: bytes) -> bool:
    """A serial port may send a zero byte or two as it opens, which would look like a binary log."""
    return len(re.findall(rb"[^ -~\s]", start)) < 0.1 * len(start) - 10


def _is_enough(stream: Stream) -> bool:
    return len(stream.time_s) >= _MIN_FIRST_SAMPLES and not np.ptp(stream.time_s) < _MIN_FIRST_S


def _last_sample_s(capture: Capture) -> float:
    return max(float(stream.time_s[-1]) for stream in capture.streams)


def _esp32_header_bytes(content: bytes) -> int:
    """Return the size of all up to the row of headings, or 0 if there is none."""
    end = 0
    for line in content.splitlines(keepends=True):
        end += len(line)
        if esp32_columns.parse_headings(line.decode("latin-1").strip()):
            return end
    return 0


def _pcapng_header_bytes(content: bytes) -> int:
    """Return the size of the first two blocks: the section's and the interface's."""
    byte_order = "<" if content[8:9] == b"\x4d" else ">"
    section_bytes = int(np.frombuffer(content, f"{byte_order}u4", 1, 4)[0])
    return section_bytes + int(np.frombuffer(content, f"{byte_order}u4", 1, section_bytes + 4)[0])

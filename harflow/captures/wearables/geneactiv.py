"""GENEActiv's `.bin`: a header of text, then pages of 300 samples in hexadecimal.

The file is searched as bytes, since a week of it is 800 MB.
"""

import re
from binascii import unhexlify
from functools import partial

import numpy as np

from harflow.captures.binary_logs import SKIPPED, in_range, most_common_mask
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables.units import GRAVITY
from harflow.captures.wearables.block_assembly import assemble_blocks
from harflow.captures.wearables.blocks import Blocks, unpack_12_bits
from harflow.captures.wearables.dates import parse_utc_offset_s, seconds_since_1970
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_TITLE = re.compile(rb"Device Identity\s+Device Unique Serial Code:")
_PAGE_SAMPLES = 300
_SAMPLE_DIGITS = 12  # Three each for x, y, z, and the light with the button.
_MAX_BYTES_BETWEEN_PAGES = 20
_NOMINAL_GAIN = 25_600
# The signs between the parts of a date, and the decimal sign, follow the computer's locale.
_PAGE = re.compile(
    rb"""Recorded\ Data\s++
    Device\ Unique\ Serial\ Code:(?P<serial>[^\r\n]{0,40}+)\s++
    Sequence\ Number:\ *+(?P<sequence>\d{1,9})\s++
    Page\ Time:\ *+(?P<time>\d{4}(?:[-/.:\ T]{1,2}+\d\d?){5}(?:[:.,]\d{3})?)\s++
    (?:[^\r\n]{1,80}+\s++){0,8}?
    Measurement\ Frequency:\ *+(?P<rate>[1-9]\d{0,3}(?:[.,]\d{1,9})?)(?:\ *+Hz)?\s++
    (?P<digits>[0-9A-Fa-f]{3600}(?![0-9A-Fa-f])|[0-9A-Fa-f]{12,3599}+\Z)""",
    re.VERBOSE,
)
_PAGE_FIELDS = np.dtype(
    [("start", int), ("count", int), ("sequence", int), ("rate_hz", float), ("time", int, 7)]
)


def recognises(file: File) -> bool:
    return bool(_TITLE.search(file.head[:1000]))


def read(file: File, options: ReadOptions) -> Capture:
    header = file.head.replace(b"\0", b"").decode(errors="replace")
    decoder = partial(_decode, *_calibration(header))
    content = file.buffer()
    pages = _find_pages(content, _field(header, "Device Unique Serial Code").encode())
    pages = pages[most_common_mask(pages["rate_hz"], "pages at another rate")]
    blocks = Blocks(
        np.frombuffer(content, np.uint8),
        sample_bytes=_SAMPLE_DIGITS,
        nominal_rate_hz=float(pages["rate_hz"][0]),
        starts=pages["start"],
        counts=pages["count"],
        timestamps_s=_page_times_s(pages),
        stamped=np.zeros(len(pages)),
        sequence=pages["sequence"],
    )
    utc_offset_s = parse_utc_offset_s(_field(header, "Time Zone"))
    return assemble_blocks(blocks, {"acc": decoder}, options, utc_offset_s)


def _field(header: str, name: str) -> str:
    line = re.search(rf"[\r\n]{name}:([^\r\n]*)", header)
    return line[1].strip() if line else ""


def _calibration(header: str) -> tuple[FloatArray, FloatArray]:
    """Return the gains and the offsets of x, y and z as columns, in hundredths of a count."""
    gains, offsets = (
        np.array([[_number(_field(header, f"{axis} {name}"))] for axis in "xyz"])
        for name in ("gain", "offset")
    )
    is_plausible = in_range(gains / _NOMINAL_GAIN, 0.5, 2) & (np.abs(offsets) < _NOMINAL_GAIN)
    if not is_plausible.all():
        raise CaptureError(
            "its header lacks a plausible gain and offset for each axis. Extract it from the "
            "device again, and do not edit it."
        )
    return gains, offsets


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return np.nan


def _find_pages(content: bytes | memoryview, serial: bytes) -> Array:
    """Find the pages of this device that are whole, and a last one that the file cuts short.

    Pages have no checksum, and a digit lost within one would shift all that follow it.
    """
    pages: list[tuple[int, int, int, float, list[int]]] = []
    skipped = 0
    end = 0
    for page in _PAGE.finditer(content):
        if page["serial"].strip(b"\0\t ") != serial:
            continue
        sequence = int(page["sequence"])
        skipped += page.start() - end > _MAX_BYTES_BETWEEN_PAGES if pages else sequence > 0
        start, end = page.span("digits")
        time = [*map(int, re.findall(rb"\d+", page["time"])), 0][:7]
        rate_hz = _number(page["rate"].decode())
        pages.append((start, (end - start) // _SAMPLE_DIGITS, sequence, rate_hz, time))
    if not pages:
        raise CaptureError("it holds no whole page of samples. Extract it from the device again.")
    warn(SKIPPED, skipped + (len(content) - end > _MAX_BYTES_BETWEEN_PAGES))
    found = np.array(pages, _PAGE_FIELDS)
    is_cut = found["count"][-1] < _PAGE_SAMPLES
    warn("the last page was cut off; its whole samples were kept", is_cut)
    return found


def _page_times_s(pages: Array) -> FloatArray:
    """Return the time of each page. Some devices stamp their very first a little off."""
    *date_and_time, milliseconds = pages["time"].T
    times_s = seconds_since_1970(*date_and_time) + milliseconds / 1000
    if pages["sequence"][:2].tolist() == [0, 1]:
        page_s = round(_PAGE_SAMPLES / pages["rate_hz"][0], 1)
        if 0.1 < abs(times_s[1] - times_s[0] - page_s) < page_s:
            warn("the time of the first page was corrected by that of the second")
            times_s[0] = times_s[1] - page_s
    return np.asarray(times_s)


def _decode(gains: FloatArray, offsets: FloatArray, digits: Array) -> Array:
    payloads = np.frombuffer(unhexlify(digits.tobytes()), np.uint8).reshape(len(digits), -1)
    counts = np.ascontiguousarray(unpack_12_bits(payloads, axes=4)[:3], float)
    return np.asarray((100 * counts - offsets) * (GRAVITY / gains))

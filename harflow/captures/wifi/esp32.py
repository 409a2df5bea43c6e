"""ESP32 CSI, as ESP32-CSI-Tool and Espressif's esp-csi print it on the serial line."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.files import File
from harflow.captures.tables.delimited import is_number, split, to_float
from harflow.captures.wifi.packets import csi_capture, sender_mask
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ROW_PREFIX = "CSI_DATA"
_ROW = re.compile(rf'"?{_ROW_PREFIX}"? *([,;\t|])[^\[\]]*')
_VALUES = re.compile(r"[-\d\s,;|\"]*", re.ASCII)
_ADDRESS = re.compile(r"([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}")
_COLUMN_NAMES = ("mac", "local_timestamp", "len", "real_timestamp")
# Their positions in a log without headings, by the number of columns before the values:
# in ESP32-CSI-Tool, in esp-csi, and in esp-csi for the C5 and C6.
_DEFAULT_COLUMNS = {25: (2, 18, 24, 23), 24: (2, 18, 22), 14: (2, 9, 12)}
_LEGACY_FIELD_VALUES = 128  # values, of the legacy training field that every frame starts with
_INVALID_SUBCARRIERS = 2  # subcarriers at the start, which the chip overwrites


class _Packet(NamedTuple):
    sender: bytes
    clock_us: int
    stated_count: int
    wall_clock_s: float
    values: Array


def recognises(file: File) -> bool:
    return re.search(rf"{_ROW_PREFIX}\W[^\n]*\[ *-?\d", file.head_text) is not None


def read(file: File, options: ReadOptions) -> Capture:
    complete = _complete_packets(list(_parse_packets(file.text())))
    senders = np.frombuffer(b"".join(packet.sender for packet in complete), np.uint8).reshape(-1, 6)
    is_from_sender = sender_mask(senders, options.sender)
    packets = [packet for packet, kept in zip(complete, is_from_sender, strict=True) if kept]

    # Longer frames add training fields after those of shorter ones.
    counts = np.array([len(packet.values) for packet in packets])
    count = np.quantile(counts, 0.1, method="lower")
    warn("packets with fewer subcarriers than most were dropped", np.sum(counts < count))
    warn("packets were cut to the subcarriers that the others have", np.sum(counts > count))
    packets = [packet for packet in packets if len(packet.values) >= count]
    iq = np.array([packet.values[:count] for packet in packets], np.float32)
    csi = iq[:, 1::2] + np.complex64(1j) * iq[:, 0::2]
    has_csi = np.mean(csi != 0, axis=0) > 0.5
    has_csi[:_INVALID_SUBCARRIERS] = False
    # A 20 MHz field with its guard band in the middle starts at the centre frequency.
    order = np.arange(len(has_csi))
    for field in order[: len(order) // 64 * 64].reshape(-1, 64):
        if not has_csi[field[30:35]].any():
            field[:] = np.roll(field, 32)
    subcarriers = order[has_csi[order]]
    if not len(subcarriers):
        raise CaptureError("its CSI values are zero. Check the firmware's CSI settings.")
    warn("subcarriers that hold no CSI were left out", csi.shape[1] - len(subcarriers))

    timestamps_s = stamps.unwrap(np.array([packet.clock_us for packet in packets]), bits=32) / 1e6
    csi = csi[:, subcarriers, None, None]
    capture = csi_capture(timestamps_s, csi, options, len(complete), subcarriers=subcarriers)
    # The wall clock is printed late and without leading zeros, so it only dates the log.
    wall_clock_s = np.array([packet.wall_clock_s for packet in packets])
    if not stamps.is_unix(wall_clock_s):
        return capture
    clock_offset_s = float(np.nanmedian((wall_clock_s - timestamps_s)[:100]))
    return replace(capture, start_s=capture.start_s + clock_offset_s, clock=UNIX)


def _parse_packets(text: str) -> Iterator[_Packet | None]:
    """Yield a packet for each row, or None for a row that is cut short or garbled."""
    header_columns: dict[int, tuple[int, ...]] = {}
    skipped_lines = 0
    for line in text.split("\n"):
        if "local_timestamp" in line:
            header_columns = _parse_headings(line)
        elif _ROW_PREFIX in line:
            # A row that breaks off runs on into the next.
            yield from [None] * (line.count(_ROW_PREFIX) - 1)
            yield _parse_packet(line[line.rindex(_ROW_PREFIX) :], _DEFAULT_COLUMNS | header_columns)
        elif re.search(r"\w", line):
            skipped_lines += 1
    warn("lines without CSI, such as boot messages, were skipped", skipped_lines)


def _parse_headings(line: str) -> dict[int, tuple[int, ...]]:
    """Return the columns that a row of headings gives, in the form of `_DEFAULT_COLUMNS`."""
    names = re.findall(r"\w+", line.lower())
    names = names[names.index("type") :] if "type" in names else []
    values_column = next((names.index(name) for name in ("csi_data", "data") if name in names), 0)
    leading_names = names[:values_column]
    if not set(_COLUMN_NAMES[:3]) <= set(leading_names):
        return {}
    return {
        values_column: tuple(
            leading_names.index(name) for name in _COLUMN_NAMES if name in leading_names
        )
    }


def _parse_packet(row: str, columns: dict[int, tuple[int, ...]]) -> _Packet | None:
    fields, _, rest = row.replace("−", "-").partition("[")
    values, closing_bracket, _ = rest.partition("]")
    match = _ROW.fullmatch(fields)
    if not (match and closing_bracket and _VALUES.fullmatch(values)):
        return None
    cells = split(fields.replace(f'{_ROW_PREFIX}"', _ROW_PREFIX).rstrip('" '), match[1])[0].cells[
        :-1
    ]
    if len(cells) not in columns:
        return None
    sender, clock_us, count, *wall_clock_s = (cells[column] for column in columns[len(cells)])
    if not _ADDRESS.fullmatch(sender):
        return None
    try:
        return _Packet(
            bytes.fromhex(sender.replace(":", "")),
            _integer(clock_us) % 2**32,
            _integer(count),
            to_float(wall_clock_s[0]) if wall_clock_s and is_number(wall_clock_s[0]) else np.nan,
            np.array(re.sub(r'[,;|"]', " ", values).split(), np.int16),
        )
    except (ValueError, OverflowError):
        return None


def _integer(cell: str) -> int:
    return int(re.sub(r"[.,]0\Z", "", cell))


def _complete_packets(rows: list[_Packet | None]) -> list[_Packet]:
    """Keep the packets that have all their values.

    The serial line loses values in the middle of rows too. Some firmware prints only 128.
    """
    parsed = [row for row in rows if row and len(row.values) and len(row.values) % 2 == 0]
    usual_counts = {count for count, _ in Counter(len(row.values) for row in parsed).most_common(1)}
    complete = [
        row
        for row in parsed
        if len(row.values) in (row.stated_count, _LEGACY_FIELD_VALUES, *usual_counts)
    ]
    if not complete:
        raise CaptureError(
            "none of its CSI_DATA rows is whole and has the columns of ESP32-CSI-Tool or esp-csi. "
            "Keep the row of headings that the firmware prints, and the numbers as it prints them."
        )
    warn("rows that were cut short or garbled were skipped", len(rows) - len(complete))
    warn(
        "rows whose len disagrees with their values were read by the values",
        sum(len(row.values) != row.stated_count for row in complete),
    )
    return complete

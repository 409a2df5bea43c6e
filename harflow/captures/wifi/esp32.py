"""ESP32 CSI, as ESP32-CSI-Tool, esp-csi and esp-radar print it, and as scripts save it."""

import re
from collections import Counter

import numpy as np

from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.files import File
from harflow.captures.tables import table
from harflow.captures.wifi import esp32_clock, esp32_layouts, esp32_values
from harflow.captures.wifi.esp32_columns import TAG
from harflow.captures.wifi.esp32_packet import LEGACY_FIELD_VALUES, UNSTATED, Packet
from harflow.captures.wifi.esp32_rows import parse_rows
from harflow.captures.wifi.packets import csi_capture, dated, sender_mask
from harflow.core.warnings import warn

_MANY_VALUES = re.compile(r"(?:[\s,;|\"]{1,4}[-−]?\d{1,5}(?:\.0?)?){50}|[A-Za-z0-9+/]{64}|\[ *-?\d")
_PROBED_LINES = 50
_PROBED_CHARACTERS = 20_000
_HEADINGS_CHARACTERS = 8000
# How many values a packet has: by the tables of the ESP-IDF, and after esp-radar drops the nulls.
_COUNTS = {52, 106, 114, 128, 228, 234, 256, 376, 380, 384, 468, 490, 512, 612, 104, 216, 328, 552}


def recognises(file: File) -> bool:
    """Whether rows have the tag or the firmware's columns, or else values that only CSI has."""
    if re.search(rf"{TAG}\W[^\n]{{0,999}}\[ *-?\d", file.head_text):
        return True
    # Boot messages may fill the start, and no shorter line holds many values.
    long_lines = [line for line in file.head_text.split("\n") if len(line) > 70]
    first_row = next(filter(_MANY_VALUES.search, long_lines[:_PROBED_LINES]), None)
    if first_row is None:
        return False
    start = file.head_text.find(first_row)
    probed = file.head_text[max(0, start - _HEADINGS_CHARACTERS) : start + _PROBED_CHARACTERS]
    rows = parse_rows(probed.rpartition("\n")[0])
    packets = [row for row in rows if row and len(row.values) in _COUNTS]
    if 2 * len(packets) < max(len(rows), 1):
        return False
    first = packets[0]
    if first.stated_count != UNSTATED or "mac" in first.form.names:
        return True
    # Windows of any signal are saved as lists too, and their lengths are powers of two.
    if _may_be_table(first) or len(first.values).bit_count() == 1:
        return _has_guard_band(packets)
    return any(packet.values.min() < 0 for packet in packets)


def read(file: File, options: ReadOptions) -> Capture:
    complete = _complete_packets(parse_rows(file.text()))
    if options.quantity not in ("", "csi") and not options.format and _may_be_table(complete[0]):
        return table.read(file, options)
    _check_bare_count(complete[0])
    packets = _from_sender(complete, options.sender)
    _check_one_source(packets)
    packets = esp32_layouts.align(esp32_values.signed_parts(packets))
    iq = np.array([packet.values for packet in packets], np.float32)
    csi = iq[:, 1::2] + np.complex64(1j) * iq[:, 0::2]
    subcarriers = esp32_layouts.measured_subcarriers(csi, esp32_values.invalid_subcarriers(packets))
    csi = csi[:, subcarriers, None, None]
    timestamps_s, clock = esp32_clock.timestamps(packets, options)
    capture = csi_capture(timestamps_s, csi, options, len(complete), clock, subcarriers=subcarriers)
    # The wall clock is printed late and without leading zeros, so it only dates the log.
    return dated(capture, timestamps_s, np.array([packet.wall_clock_s for packet in packets]))


def _may_be_table(packet: Packet) -> bool:
    """Whether its row is only numbers in cells, without the columns of a firmware."""
    return packet.form.notation == "cells" and not packet.form.names


def _has_guard_band(packets: list[Packet]) -> bool:
    """Whether signed values fill a first field of 20 MHz, but for the nulls at its edges."""
    fields = [packet for packet in packets if len(packet.values) >= LEGACY_FIELD_VALUES]
    if 2 * len(fields) < len(packets):
        return False
    parts = np.array([packet.values[:LEGACY_FIELD_VALUES] for packet in fields])
    has_nulls = esp32_layouts.orders_by_nulls(fields) != esp32_layouts.UNKNOWN
    is_filled = 0.05 < np.mean(parts == 0) < 0.5
    return bool(has_nulls.mean() > 0.8 and is_filled and np.mean(parts < 0) > 0.15)


def _complete_packets(rows: list[Packet | None]) -> list[Packet]:
    """Keep the packets that have all their values, and number them by their rows.

    The serial line loses values in the middle of rows too. Some firmware prints only 128.
    """
    numbered = (row._replace(number=number) for number, row in enumerate(rows) if row)
    parsed = [
        row for row in map(esp32_values.without_padding, numbered) if len(row.values) % 2 == 0
    ]
    usual_counts = {count for count, _ in Counter(len(row.values) for row in parsed).most_common(1)}
    complete = [
        row
        for row in parsed
        if len(row.values) in (row.stated_count, LEGACY_FIELD_VALUES, *usual_counts)
        or (row.stated_count == UNSTATED and len(row.values) in _COUNTS)
    ]
    if not complete:
        raise CaptureError(
            "none of its CSI_DATA rows is whole and has the columns of ESP32-CSI-Tool or esp-csi. "
            "Keep the header row that the firmware prints, and the numbers as it prints them."
        )
    warn("rows that were cut short or garbled were skipped", len(rows) - len(complete))
    warn(
        "rows whose len column disagrees with their number of values were read without regard to "
        "len",
        sum(row.stated_count not in (len(row.values), UNSTATED) for row in complete),
    )
    return complete


def _check_bare_count(packet: Packet) -> None:
    """Refuse bare numbers that are a few more than a packet's: those may be at either end."""
    count = len(packet.values)
    if _may_be_table(packet) and count not in _COUNTS and 0 < count % LEGACY_FIELD_VALUES <= 8:
        raise CaptureError(
            f"its rows have {count} numbers, so some are not CSI. Add column headers, such as "
            "timestamp,rssi,csi_0,csi_1 and so on."
        )


def _check_one_source(packets: list[Packet]) -> None:
    """Refuse the rows of several receivers or people. A rare name is that of a garbled row."""
    for column in packets[0].sources:
        counts = Counter(packet.sources.get(column) for packet in packets)
        names = [name for name, count in counts.items() if name and count > 0.02 * len(packets) + 1]
        if len(names) > 1 and not keeps_old_reading(
            "the rows of several devices or people were read as one stream"
        ):
            raise CaptureError(
                f"its column '{column}' names {len(names)} devices or people. Save the rows of "
                "each device or person in a separate file."
            )


def _from_sender(packets: list[Packet], wanted: str) -> list[Packet]:
    """Keep one sender's packets. Those of others leave no gap in the numbers."""
    senders = np.frombuffer(b"".join(packet.sender for packet in packets), np.uint8).reshape(-1, 6)
    rows = np.flatnonzero(sender_mask(senders, wanted)).tolist()
    return [
        packets[row]._replace(number=packets[row].number - row + rank)
        for rank, row in enumerate(rows)
    ]

"""ESP32 CSI, as ESP32-CSI-Tool and Espressif's esp-csi print it on the serial line."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harflow.captures import clock_repair
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables.delimited import is_number, split, to_float
from harflow.captures.wifi.packets import csi_capture, from_one_sender
from harflow.core.streams import Array
from harflow.core.warnings import warn

_MARK = "CSI_DATA"
_ROW = re.compile(rf'"?{_MARK}"? *([,;\t|])[^\[\]]*')
_VALUES = re.compile(r"[-\d\s,;|\"]*", re.ASCII)
_ADDRESS = re.compile(r"([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}")
_NAMES = ("mac", "local_timestamp", "len", "real_timestamp")
# For a log without headings, where those columns are, by how many stand before the values:
# in ESP32-CSI-Tool, in esp-csi, and in esp-csi for the C5 and C6.
_PLACES = {25: (2, 18, 24, 23), 24: (2, 18, 22), 14: (2, 9, 12)}
_FIRST_FIELD = 128  # values, of the legacy training field that every frame starts with
_NOT_CSI = 2  # subcarriers at the start, which the chip overwrites


class _Packet(NamedTuple):
    sender: bytes
    clock_us: int
    stated_count: int
    real_s: float
    values: Array


def recognises(file: File) -> bool:
    return re.search(rf"{_MARK}\W[^\n]*\[ *-?\d", file.opening) is not None


def read(file: File, options: ReadOptions) -> Capture:
    whole = _whole(list(_packets(file.text())))
    senders = np.frombuffer(b"".join(packet.sender for packet in whole), np.uint8).reshape(-1, 6)
    own = from_one_sender(senders, options.sender)
    packets = [packet for packet, kept in zip(whole, own, strict=True) if kept]

    # Longer frames add training fields after those of shorter ones.
    counts = np.array([len(packet.values) for packet in packets])
    count = np.quantile(counts, 0.1, method="lower")
    warn("packets with fewer subcarriers than most were dropped", np.sum(counts < count))
    warn("packets were cut to the subcarriers that the others have", np.sum(counts > count))
    packets = [packet for packet in packets if len(packet.values) >= count]
    parts = np.array([packet.values[:count] for packet in packets], np.float32)
    csi = parts[:, 1::2] + np.complex64(1j) * parts[:, 0::2]
    carrying = np.mean(csi != 0, axis=0) > 0.5
    carrying[:_NOT_CSI] = False
    # A 20 MHz field with its guard band in the middle starts at the centre frequency.
    order = np.arange(len(carrying))
    for field in order[: len(order) // 64 * 64].reshape(-1, 64):
        if not carrying[field[30:35]].any():
            field[:] = np.roll(field, 32)
    subcarriers = order[carrying[order]]
    if not len(subcarriers):
        raise CaptureError("its CSI values are zero. Check the firmware's CSI settings.")
    warn("subcarriers that hold no CSI were left out", csi.shape[1] - len(subcarriers))

    stamps_s = clock_repair.unwrap(np.array([packet.clock_us for packet in packets]), bits=32) / 1e6
    csi = csi[:, subcarriers, None, None]
    capture = csi_capture(stamps_s, csi, options, len(whole), subcarriers=subcarriers)
    # The wall clock is printed late and without leading zeros, so it only dates the log.
    real_s = np.array([packet.real_s for packet in packets])
    if not clock_repair.is_unix(real_s):
        return capture
    ahead_s = float(np.nanmedian((real_s - stamps_s)[:100]))
    return replace(capture, start_s=capture.start_s + ahead_s, clock=UNIX)


def _packets(text: str) -> Iterator[_Packet | None]:
    """None for a row that is cut short or garbled."""
    named: dict[int, tuple[int, ...]] = {}
    others = 0
    for line in text.split("\n"):
        if "local_timestamp" in line:
            named = _headings(line)
        elif _MARK in line:
            # A row that breaks off runs on into the next.
            yield from [None] * (line.count(_MARK) - 1)
            yield _packet(line[line.rindex(_MARK) :], _PLACES | named)
        elif re.search(r"\w", line):
            others += 1
    warn("lines without CSI, such as boot messages, were skipped", others)


def _headings(line: str) -> dict[int, tuple[int, ...]]:
    names = re.findall(r"\w+", line.lower())
    names = names[names.index("type") :] if "type" in names else []
    values = next((names.index(name) for name in ("csi_data", "data") if name in names), 0)
    before = names[:values]
    if not set(_NAMES[:3]) <= set(before):
        return {}
    return {values: tuple(before.index(name) for name in _NAMES if name in before)}


def _packet(row: str, places: dict[int, tuple[int, ...]]) -> _Packet | None:
    fields, _, rest = row.replace("−", "-").partition("[")
    values, closed, _ = rest.partition("]")
    match = _ROW.fullmatch(fields)
    if not (match and closed and _VALUES.fullmatch(values)):
        return None
    cells = split(fields.replace(f'{_MARK}"', _MARK).rstrip('" '), match[1])[0].cells[:-1]
    if len(cells) not in places:
        return None
    sender, clock_us, count, *real_s = (cells[place] for place in places[len(cells)])
    if not _ADDRESS.fullmatch(sender):
        return None
    try:
        return _Packet(
            bytes.fromhex(sender.replace(":", "")),
            _integer(clock_us) % 2**32,
            _integer(count),
            to_float(real_s[0]) if real_s and is_number(real_s[0]) else np.nan,
            np.array(re.sub(r'[,;|"]', " ", values).split(), np.int16),
        )
    except (ValueError, OverflowError):
        return None


def _integer(cell: str) -> int:
    return int(re.sub(r"[.,]0\Z", "", cell))


def _whole(rows: list[_Packet | None]) -> list[_Packet]:
    """The serial line loses values in the middle of rows too. Some firmware prints only 128."""
    parsed = [row for row in rows if row and len(row.values) and len(row.values) % 2 == 0]
    usual = {count for count, _ in Counter(len(row.values) for row in parsed).most_common(1)}
    whole = [row for row in parsed if len(row.values) in (row.stated_count, _FIRST_FIELD, *usual)]
    if not whole:
        raise CaptureError(
            "none of its CSI_DATA rows is whole and has the columns of ESP32-CSI-Tool or esp-csi. "
            "Keep the row of headings that the firmware prints, and the numbers as it prints them."
        )
    warn("rows that were cut short or garbled were skipped", len(rows) - len(whole))
    warn(
        "rows whose len disagrees with their values were read by the values",
        sum(len(row.values) != row.stated_count for row in whole),
    )
    return whole

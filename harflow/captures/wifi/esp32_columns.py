"""The columns around the values in an ESP32's log: by its headings, or else by its firmware."""

import re
from typing import NamedTuple

from harflow.captures.tables.delimited import split

ADDRESS = re.compile(r"(?:[0-9A-Fa-f]{2}[:-]){5}[0-9A-Fa-f]{2}")
TAG = "CSI_DATA"
MIN_VALUES = 52  # that any firmware prints for a packet

_RADIO = (
    "mac rssi rate sig_mode mcs bandwidth smoothing not_sounding aggregation stbc fec_coding sgi "
    "noise_floor ampdu_cnt channel secondary_channel local_timestamp ant sig_len rx_state"
)
_SHORT_RADIO = "channel local_timestamp sig_len rx_state"
_VALUE_NAMES = ("csidata", "data", "csi", "csiraw", "rawcsi", "rawdata", "csivalues")
_CELL_PATTERNS = {
    "len": re.compile(r"([5-9]\d|[1-9]\d{2,3})([.,]0)?"),
    "first_word": re.compile(r"[01]([.,]0)?"),
    "fft_gain": re.compile(r"-?\d+"),
}
_SEPARATOR = re.compile(rf'(?:{TAG}|{ADDRESS.pattern})"? *([,;\t|])')
_TELLING_NAMES = {"mac", "local_timestamp", "timestamp", "len", "rssi", "label"}
_MAY_BE_HEADINGS = re.compile(r"(?i)data|csi|0\D{1,12}1\D{1,12}2\D{1,12}3\D{1,12}4\D{1,12}5")


class Columns(NamedTuple):
    """The names before and after the values, and how many have a column each, if any do."""

    before: tuple[str, ...]
    after: tuple[str, ...] = ()
    value_count: int = 0


# From the sender on: esp-csi, esp-radar, ESP32-CSI-Tool, and esp-csi on a C5 or C6, new and old.
FIRMWARES = tuple(
    Columns(tuple(names.split()))
    for names in (
        f"{_RADIO} len first_word",
        f"{_RADIO} agc_gain fft_gain len first_word",
        f"{_RADIO} real_time_set real_timestamp len",
        f"mac rssi rate noise_floor fft_gain agc_gain {_SHORT_RADIO} len first_word",
        f"mac rssi rate noise_floor {_SHORT_RADIO} len first_word",
    )
)

_NAMES_BY_WORD = {
    **{name.replace("_", ""): name for columns in FIRMWARES for name in columns.before},
    "cwb": "bandwidth",
    "channelprimary": "channel",
    "channelsecondary": "secondary_channel",
    "firstwordinvalid": "first_word",
    "csilen": "len",
    "time": "timestamp",
}


def parse_headings(line: str) -> Columns | None:
    """Return the columns that a row of headings names, or None for any other line."""
    if ADDRESS.search(line) or re.search(r"\[ *-?\d", line) or not _MAY_BE_HEADINGS.search(line):
        return None
    cells = split_cells(line.lower(), find_separator(line))
    words = [re.sub(r"[\W_]", "", cell) for cell in cells]
    names = tuple(_NAMES_BY_WORD.get(word, word) for word in words)
    numbered = _numbered_run(names)
    if numbered:
        return Columns(names[: numbered.start], names[numbered.stop :], len(numbered))
    place = next((names.index(name) for name in _VALUE_NAMES if name in names), None)
    if place is None or not _TELLING_NAMES.intersection(names):
        return None
    return Columns(_with_firmware_names(names[:place]), names[place + 1 :])


def _with_firmware_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """Restore a firmware's names if its clock is not among them, but most others are in place."""
    for columns in FIRMWARES:
        start = len(names) - len(columns.before)
        is_alike = start >= 0 and names[start] == "mac" and "local_timestamp" not in names
        if is_alike and 2 * sum(map(str.__eq__, names[start:], columns.before)) > len(
            columns.before
        ):
            return names[:start] + columns.before
    return names


def _numbered_run(names: tuple[str, ...]) -> range:
    """Find headings such as csi_0, csi_1 and so on, if there are enough to be a packet's values."""
    numbers = [re.sub(r"^\D*", "", name) for name in names]
    for first in (0, 1):
        start = stop = numbers.index(str(first)) if str(first) in numbers else len(names)
        while stop < len(names) and numbers[stop] == str(first + stop - start):
            stop += 1
        if stop - start >= MIN_VALUES:
            return range(start, stop)
    return range(0)


def fit(fields: dict[str, str]) -> bool:
    """Whether cells suit the names given to them, which tells firmwares apart without brackets."""
    return all(
        pattern.fullmatch(fields[name])
        for name, pattern in _CELL_PATTERNS.items()
        if name in fields
    )


def find_separator(text: str) -> str:
    """Return what follows the tag or the sender, or else the likeliest separator in the text."""
    match = _SEPARATOR.search(text)
    return match[1] if match else next((mark for mark in ";\t|," if mark in text.rstrip(";")), " ")


def split_cells(text: str, separator: str) -> list[str]:
    rows = split(text, separator)
    return rows[0].cells if rows else []

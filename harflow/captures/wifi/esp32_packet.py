"""What one row of an ESP32's log says."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harflow.captures.tables.delimited import is_number, to_float
from harflow.captures.wifi.esp32_columns import ADDRESS, TAG
from harflow.core.streams import Array

LEGACY_FIELD_VALUES = 128  # of the legacy training field that every frame starts with
UNSTATED = -1

_SMALL_INTEGER = re.compile(r"(\d{1,4})([.,]0)?")
_SOURCE = re.compile(
    r"(device|dev|node|receiver|rx|esp(32)?|port|subject|person|participant|user)(id|name|no)?"
)
_KEY_NAMES = ("mac", "local_timestamp")


class Form(NamedTuple):
    """How a row is laid out: the notation of its values, and the numbers of cells around them."""

    notation: str
    has_tag: bool
    cells_before: int
    cells_after: int
    names: tuple[str, ...]  # of those in `_KEY_NAMES` that it has


class Packet(NamedTuple):
    """A row's values, and what its other columns say. `sources` name its device or person."""

    values: Array
    form: Form
    sender: bytes
    clock_us: int
    stated_count: int
    wall_clock_s: float
    host_time: str
    channel: int
    secondary_channel: int
    bandwidth: int
    first_word: int
    sources: dict[str, str]
    number: int = 0


def make_packet(
    values: Array, notation: str, before: list[str], after: list[str], fields: dict[str, str]
) -> Packet:
    """Make a packet from its values, the cells around them, and those cells by their names."""
    names = tuple(name for name in _KEY_NAMES if name in fields)
    sender = fields.get("mac", "")
    wall_clock = fields.get("real_timestamp", "")
    return Packet(
        values,
        Form(notation, TAG in before, len(before), len(after), names),
        bytes.fromhex(re.sub("[:-]", "", sender)) if ADDRESS.fullmatch(sender) else bytes(6),
        _integer(fields["local_timestamp"]) % 2**32 if "local_timestamp" in fields else UNSTATED,
        _integer(fields["len"]) if "len" in fields else UNSTATED,
        to_float(wall_clock) if is_number(wall_clock) else np.nan,
        fields.get("timestamp", wall_clock),
        optional_integer(fields.get("channel", "")),
        optional_integer(fields.get("secondary_channel", "")),
        optional_integer(fields.get("bandwidth", "")),
        optional_integer(fields.get("first_word", "")),
        {name: fields[name] for name in _source_names(tuple(fields))},
    )


@lru_cache
def _source_names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(_SOURCE.fullmatch, names))


def _integer(cell: str) -> int:
    return int(cell.removesuffix(".0").removesuffix(",0"))


def optional_integer(cell: str) -> int:
    match = _SMALL_INTEGER.fullmatch(cell)
    return int(match[1]) if match else UNSTATED

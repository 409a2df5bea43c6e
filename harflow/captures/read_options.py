"""Validate read options, which come from the manifest, the command line or `harflow.read`."""

import math
import re
from difflib import get_close_matches
from functools import cache
from zoneinfo import available_timezones

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import format_names
from harflow.captures.tables.units import QUANTITY_BY_WORD, UNIT_NAMES, find_unit
from harflow.core.errors import InputError, suggest
from harflow.core.settings import KINDS

_ADVISED_COLUMN = re.compile(
    r"(?:a|manifest's) (rate_hz|quantity|unit|format|sender|timezone|variable)\b"
)
_WHOLE_HOURS = re.compile(r"(?:utc|gmt)?([-+]\d\d?)(?::?00)?")


def parse_read_options(
    *,
    sensor: str = "",
    quantity: str = "",
    unit: str = "",
    rate_hz: float | None = None,
    format: str = "",
    sender: str = "",
    offset_s: float = 0.0,
    timezone: str = "",
    variable: str = "",
) -> ReadOptions:
    kind = QUANTITY_BY_WORD.get(quantity.lower(), quantity.lower())
    format_name = format.lower()
    if kind and kind not in KINDS:
        raise InputError(f"there is no quantity '{kind}'. {suggest(kind, KINDS)}")
    if format_name and format_name not in format_names():
        raise InputError(
            f"there is no format '{format_name}'. {suggest(format_name, format_names())}"
        )
    units = (unit,) if find_unit(unit) else tuple(re.findall(r"[^\s,;]+", unit))
    for unit_name in units:
        is_csi_level = kind in ("", "csi") and unit_name.lower() == "db"
        if not (is_csi_level or find_unit(unit_name, kind)):
            raise InputError(
                f"'{unit_name}' is not a known unit of {kind or 'any quantity'}. Use one of "
                f"{UNIT_NAMES}"
            )
    if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz > 0):
        raise InputError(f"rate_hz is {rate_hz:g}. Give a positive sample rate, or leave it empty.")
    address = sender.lower().replace("-", ":")
    if address and not re.fullmatch(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", address):
        raise InputError(
            f"the sender '{sender}' is not a MAC address. Write it as 3c:71:bf:00:2a:78."
        )
    zone = _zone_name(timezone) if timezone else ""
    return ReadOptions(sensor, kind, units, rate_hz, format_name, offset_s, address, zone, variable)


def _zone_name(text: str) -> str:
    """Spell a time zone as the IANA database does."""
    names = _zone_names()
    spelling = text.strip().replace(" ", "_").lower()
    if offset := _WHOLE_HOURS.fullmatch(spelling):
        spelling = f"etc/gmt{-int(offset[1]):+}"  # These names have the opposite sign.
    if spelling not in names:
        closest = get_close_matches(spelling, names, n=1, cutoff=0.8)
        example = names[closest[0]] if closest else "Europe/Berlin"
        raise InputError(f"there is no timezone '{text}'. Give its IANA name, such as {example}.")
    return names[spelling]


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def advised_option(message: str) -> str | None:
    """The column of the manifest that a reader's message tells the user to set, if any."""
    column = _ADVISED_COLUMN.search(message)
    return column[1] if column and "manifest" in message and message.endswith(".") else None


def with_argument_advice(error: InputError) -> InputError:
    """In Python there may be no manifest, and an argument stands for its column."""
    option = advised_option(str(error))
    return (
        InputError(f"{error} In Python, pass the argument {option} instead.") if option else error
    )

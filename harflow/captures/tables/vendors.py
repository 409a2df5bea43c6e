"""Defaults that vendors' exports do not state. The table reader does the rest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from harflow.captures.tables.delimited import to_float


@dataclass(frozen=True)
class Vendor:
    """An export format, recognised by the regular expression `signature` above its samples.

    With `shares_clock`, all files of one export count from the same zero.
    """

    name: str
    signature: str
    units: Mapping[str, str] = field(default_factory=dict)
    shares_clock: bool = False


_XSENS_UNITS = {"acc": "m/s^2", "mag": "a.u."}
VENDORS = (
    Vendor(
        "sensor_logger",
        r"(?i)\btime\W+seconds_elapsed(\W+[xyz]){3}\b",
        {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"},
    ),
    # Its files from watches and headphones hold acceleration in g or m/s², as a setting says.
    Vendor("sensor_logger", r"(?i)\btime\W+seconds_elapsed", {"gyro": "rad/s"}),
    Vendor("xsens", r"(?ms)^\W?//.*Counter\W.*\b(Acc|Gyr)_X", _XSENS_UNITS | {"gyro": "rad/s"}),
    Vendor("xsens_dot", r"(?s)DeviceTag.*PacketCounter", _XSENS_UNITS | {"gyro": "deg/s"}),
    # Either of those two without its title, which alone tells their gyroscopes' units apart.
    Vendor("xsens", r"PacketCounter\W+SampleTimeFine", _XSENS_UNITS),
    Vendor("shimmer", r"Timestamp\w*_(UN)?CAL\b"),
    Vendor("metawear", r"(?i)epoch? \(ms\).*elapsed \(s\)"),
    Vendor("actigraph", r"Created By ActiGraph", {"acc": "g"}),
    Vendor("axivity", r"Time\W+Accel-X \(g\)"),
    Vendor(
        "xio",
        r"Timestamp \(us\)\W+(Gyroscope X|X|W)\b|Time \(s\)\W+Gyroscope X \(deg/s\).*Barometer",
        shares_clock=True,
    ),
    Vendor(
        "phyphox",
        r"Time \(s\)\W+((Linear )?Acceleration x|Gyroscope x|Magnetic field x|X) "
        r"\((m/s\^2|rad/s|.T)\)",
        shares_clock=True,
    ),
)
_GENERIC = Vendor("table", "")
_RATE = re.compile(
    r"(?i)(?:(?:sampl\w*|update|output|data|measurement)[ _]?(?:rate|freq\w*)|\bfs\b|^\W*rate"
    r"|ActiGraph.* at)(?:\W+(\d+(?:[.,]\d+)?) ?(k?)Hz|\W+Hz\W+(\d+(?:[.,]\d+)?)())",
    re.MULTILINE,
)


def find_vendor(preamble: str, name: str = "") -> Vendor:
    """Find the vendor whose signature is in the preamble, among those of `name` if it is given."""
    named = [vendor for vendor in VENDORS if vendor.name == name]
    matching = (
        vendor for vendor in named or VENDORS if re.search(vendor.signature, preamble[:20_000])
    )
    return next(matching, named[0] if named else _GENERIC)


def stated_rate_hz(preamble: str) -> float | None:
    """Read the rate from a line such as `// Sample rate: 50.0Hz`. None if lines disagree."""
    numbers = [
        (before_unit or after_unit, kilo)
        for before_unit, kilo, after_unit, _ in _RATE.findall(preamble)
    ]
    # 1,000 Hz may be one or a thousand.
    rates_hz = {
        0 if re.fullmatch(r"[1-9][.,]\d00", number) else to_float(number) * (1000 if kilo else 1)
        for number, kilo in numbers
    }
    return (rates_hz.pop() or None) if len(rates_hz) == 1 else None

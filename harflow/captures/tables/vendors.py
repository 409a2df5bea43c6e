"""What a vendor's export leaves unsaid. The table reader does the rest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from harflow.captures.tables.delimited import to_float


@dataclass(frozen=True)
class Vendor:
    """`mark` is found above its samples. With `one_clock`, all its files share their zero."""

    name: str
    mark: str
    units: Mapping[str, str] = field(default_factory=dict)
    one_clock: bool = False


_XSENS = {"acc": "m/s^2", "mag": "a.u."}
VENDORS = (
    Vendor(
        "sensor_logger",
        r"(?i)\btime\W+seconds_elapsed(\W+[xyz]){3}\b",
        {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"},
    ),
    # Its files from watches and headphones hold acceleration in g or m/s², as a setting says.
    Vendor("sensor_logger", r"(?i)\btime\W+seconds_elapsed", {"gyro": "rad/s"}),
    Vendor("xsens", r"(?ms)^\W?//.*Counter\W.*\b(Acc|Gyr)_X", _XSENS | {"gyro": "rad/s"}),
    Vendor("xsens_dot", r"(?s)DeviceTag.*PacketCounter", _XSENS | {"gyro": "deg/s"}),
    # Either of those two without its title, which alone tells their gyroscopes' units apart.
    Vendor("xsens", r"PacketCounter\W+SampleTimeFine", _XSENS),
    Vendor("shimmer", r"Timestamp\w*_(UN)?CAL\b"),
    Vendor("metawear", r"(?i)epoch? \(ms\).*elapsed \(s\)"),
    Vendor("actigraph", r"Created By ActiGraph", {"acc": "g"}),
    Vendor("axivity", r"Time\W+Accel-X \(g\)"),
    Vendor(
        "xio",
        r"Timestamp \(us\)\W+(Gyroscope X|X|W)\b|Time \(s\)\W+Gyroscope X \(deg/s\).*Barometer",
        one_clock=True,
    ),
    Vendor(
        "phyphox",
        r"Time \(s\)\W+((Linear )?Acceleration x|Gyroscope x|Magnetic field x|X) "
        r"\((m/s\^2|rad/s|.T)\)",
        one_clock=True,
    ),
)
_ANYONE = Vendor("table", "")
_RATE = re.compile(
    r"(?i)(?:(?:sampl\w*|update|output|data|measurement)[ _]?(?:rate|freq\w*)|\bfs\b|^\W*rate"
    r"|ActiGraph.* at)(?:\W+(\d+(?:[.,]\d+)?) ?(k?)Hz|\W+Hz\W+(\d+(?:[.,]\d+)?)())",
    re.MULTILINE,
)


def find_vendor(preamble: str, name: str = "") -> Vendor:
    """The vendor whose mark is there, among those of this name if the manifest gives one."""
    named = [vendor for vendor in VENDORS if vendor.name == name]
    marked = (vendor for vendor in named or VENDORS if re.search(vendor.mark, preamble[:20_000]))
    return next(marked, named[0] if named else _ANYONE)


def stated_rate_hz(preamble: str) -> float | None:
    """From a line such as `// Sample rate: 50.0Hz`, unless the lines disagree."""
    numbers = [(a or b, kilo) for a, kilo, b, _ in _RATE.findall(preamble)]
    # 1,000 Hz may be one or a thousand.
    rates = {
        0 if re.fullmatch(r"[1-9][.,]\d00", number) else to_float(number) * (1000 if kilo else 1)
        for number, kilo in numbers
    }
    return (rates.pop() or None) if len(rates) == 1 else None

"""Defaults that vendors' exports do not state. The table reader does the rest."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from harflow.captures.corrections import keeps_old_reading
from harflow.captures.tables.columns import Axes


@dataclass(frozen=True)
class Vendor:
    """An export format, recognised by the regular expression `signature` above its samples.

    With `shares_clock`, all files of one export count from the same zero. `adjust` says what
    its headings leave unsaid. A device that `has_idle_sleep` stops measuring when it lies still.
    `quantity` is the only one that it measures, and `since_version` that of the readers which first
    knew it.
    """

    name: str
    signature: str
    units: Mapping[str, str] = field(default_factory=dict)
    shares_clock: bool = False
    adjust: Callable[[list[Axes]], list[Axes]] = list
    has_idle_sleep: bool = False
    acc_sign: int = 1
    quantity: str = ""
    since_version: int = 1


def _g_force_first(axis_sets: list[Axes]) -> list[Axes]:
    """In Physics Toolbox `gFx` is with gravity, and `ax` is without it, in m/s²."""
    by_stem = {axes.words[:1]: axes for axes in axis_sets}
    linear, total = by_stem.get(("a",)), by_stem.get(("gf",))
    if not (linear and total) or keeps_old_reading("acceleration without gravity was read for gF"):
        return axis_sets
    named = {linear: replace(linear, qualifier="linear"), total: replace(total, qualifier="")}
    return [named.get(axes, axes) for axes in axis_sets]


def _g_is_gauss(axis_sets: list[Axes]) -> list[Axes]:
    is_gauss = [axes.unit for axes in axis_sets] == ["G"]
    if not is_gauss or keeps_old_reading("the unit G (gauss) was read as g (gravity)"):
        return axis_sets
    return [replace(axis_sets[0], quantity="mag")]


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
    Vendor("actigraph", r"Created By ActiGraph", {"acc": "g"}, has_idle_sleep=True, quantity="acc"),
    Vendor(
        "physics_toolbox",
        r"\bgFx\b|(?m:^\W*time\W+([awB])x\W+\1y\W+\1z\W+\1T\b)",
        {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"},
        adjust=_g_force_first,
        since_version=2,
    ),
    Vendor("polar", r"(?i)Phone timestamp\W+sensor timestamp", adjust=_g_is_gauss),
    Vendor("witmotion", r"\bAsX ?\("),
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


def find_vendor(preamble: str, name: str = "") -> Vendor:
    """Find the vendor whose signature is in the preamble, among those of `name` if it is given."""
    named = [vendor for vendor in VENDORS if vendor.name == name]
    matching = (
        vendor for vendor in named or VENDORS if re.search(vendor.signature, preamble[:20_000])
    )
    return next(matching, named[0] if named else _GENERIC)

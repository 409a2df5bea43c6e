"""Choose the unit of a sensor's readings, and check it against physics."""

import math
from dataclasses import replace

import numpy as np

from harflow.captures.assembly import timestamped_stream
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.corrections import keeps_old_reading
from harflow.captures.tables import first_readers, physics
from harflow.captures.tables.units import (
    ACC_UNITS,
    ARBITRARY_UNIT,
    GRAVITY,
    SI_UNITS,
    UNIT_NAMES,
    Unit,
    find_unit,
    is_counts,
    stated_unit,
)
from harflow.captures.tables.vendors import Vendor
from harflow.core.streams import FloatArray, Stream, sensor_of
from harflow.core.warnings import collect_warnings, warn

TOO_FAST = "rotation stays over 100 rad/s; check its unit"

_GYRO_UNITS = {"rad/s": 1, "deg/s": math.pi / 180}
_TILT_TOLERANCE = 4  # A limb's own acceleration bends the measured scale by up to this factor.
_FASTEST_RAD_S = 100  # Gyroscopes that people wear end at 70.


class NoUnitError(CaptureError):
    """Nothing tells the unit of a sensor of this `quantity`."""

    def __init__(self, quantity: str) -> None:
        self.quantity = quantity
        units = " or ".join(_GYRO_UNITS if quantity == "gyro" else ACC_UNITS)
        super().__init__(
            f"its {quantity} columns have no unit, and the unit cannot be inferred from the "
            f"values. Add a unit column to the manifest, with {units}."
        )


def choose_unit(
    quantity: str,
    heading_unit: str,
    xyz: FloatArray,
    rate_hz: float,
    options: ReadOptions,
    title: str,
    vendor: Vendor,
) -> Unit:
    """Take the unit from the heading or the manifest, or else from the title, vendor or physics."""
    in_file = find_unit(heading_unit, quantity)
    # Among several units "g" is gravity; for a file of one quantity it may be gauss.
    candidates = (find_unit(text, options.quantity) for text in options.units)
    stated = next((unit for unit in candidates if unit and unit.quantity == quantity), None)
    if in_file and stated and not math.isclose(in_file.to_si, stated.to_si):
        raise CaptureError(
            f"its {quantity} column headers say {heading_unit}, but the manifest gives another "
            "unit. Correct one of them."
        )
    known = in_file or stated
    if known:
        return known
    finite = physics.finite_rows(xyz)
    if not len(finite):
        raise CaptureError(f"its {quantity} columns are empty. Check the export.")
    in_title = stated_unit(title, quantity, are_counts=not (finite[:1000] % 1).any())
    if heading_unit and not (in_title and is_counts(heading_unit)):
        raise CaptureError(
            f"'{heading_unit}' is not a known unit of {quantity}. Add a unit column to the "
            f"manifest, with one of {UNIT_NAMES}, or a scale such as g/256."
        )
    is_rescaled = quantity == "mag" and in_title and in_title.to_si != 1
    if is_rescaled and keeps_old_reading("the unit of a magnetic field in the title was ignored"):
        in_title = None
    default = in_title or find_unit(vendor.units.get(quantity, ""), quantity)
    if quantity == "acc":
        was_by_size = "acc" not in vendor.units or vendor.since_version > 1
        old_name = first_readers.unit_by_size(finite) if was_by_size else None
        return _acc_unit(finite, rate_hz, default, bool(in_title), old_name)
    if default:
        warn(
            f"{quantity} had no unit, so the unit in the file's title or the vendor's usual unit "
            "was assumed"
        )
        return default
    if quantity != "mag":
        raise NoUnitError(quantity)
    si = SI_UNITS["mag"] if 20 < physics.median_norm(finite) < 100 else ARBITRARY_UNIT
    warn(f"a magnetic field had no unit; from its strength it was assumed to be in {si}")
    return Unit("mag", 1, si)


def _acc_unit(
    xyz: FloatArray, rate_hz: float, default: Unit | None, is_stated: bool, old_name: str | None
) -> Unit:
    """Gravity outranks a `default`, unless that `is_stated` and they agree but for calibration."""
    shown = gravity_unit(xyz, rate_hz, with_mg=not default)
    if shown and default and is_stated and 0.8 < default.to_si / ACC_UNITS[shown] < 1.25:
        shown = None
    unit = find_unit(shown) if shown else default
    old = find_unit(old_name or "")
    misread = f"acceleration was assumed to be in {old_name} from its magnitude alone"
    if old and old != unit and keeps_old_reading(misread):
        return old
    if not unit:
        raise NoUnitError("acc")
    warn(f"acceleration had no unit; gravity shows it to be in {shown}", bool(shown))
    warn(
        "acc had no unit, so the unit in the file's title or the vendor's usual unit was assumed",
        not shown,
    )
    return unit


def gravity_unit(xyz: FloatArray, rate_hz: float, with_mg: bool = False) -> str | None:
    """Name the unit in which three columns show gravity."""
    xyz = physics.finite_rows(xyz)
    if not len(xyz):
        return None
    level = physics.static_level(xyz, rate_hz)
    units = (name for name, to_si in ACC_UNITS.items() if 0.8 < level * to_si / GRAVITY < 1.3)
    return next((name for name in units if with_mg or name != "mg"), None)


def scale_by_tilt(gyro: Stream, streams: list[Stream]) -> Stream:
    """Convert a gyroscope's readings to rad/s, if its accelerometer's tilt shows their unit."""
    name = _unit_by_tilt(gyro, streams)
    if not name:
        raise NoUnitError("gyro")
    warn(f"a gyroscope had no unit; the accelerometer's tilt shows it to be in {name}")
    return replace(gyro, values=gyro.values * _GYRO_UNITS[name])


def check_tilt(gyro: Stream, streams: list[Stream]) -> None:
    warn(
        "a gyroscope turns 57 times as far as the accelerometer tilts; check whether its unit is "
        "deg/s",
        _unit_by_tilt(gyro, streams) == "deg/s",
    )


def _unit_by_tilt(gyro: Stream, streams: list[Stream]) -> str | None:
    beside = (acc for acc in streams if acc.name == f"{sensor_of(gyro.name)}.acc")
    acc = next(beside, None)
    scale = acc and gravity_unit(acc.values, acc.rate_hz) and physics.radians_per_unit(gyro, acc)
    if not isinstance(scale, float):
        return None
    ratios = {name: scale / to_si for name, to_si in _GYRO_UNITS.items()}
    fitting = (
        name for name, ratio in ratios.items() if 1 / _TILT_TOLERANCE < ratio < _TILT_TOLERANCE
    )
    return next(fitting, None)


def si_stream(name: str, timestamps_s: FloatArray, xyz: FloatArray, unit: Unit) -> Stream:
    """Convert readings to SI, and warn of a size that such a sensor does not give."""
    values = xyz * unit.to_si
    finite = physics.finite_rows(values[:: len(values) // 200_000 + 1])
    level = physics.median_norm(finite) if finite.any() else np.nan
    with collect_warnings(name):
        if unit.quantity == "acc":
            warn(
                "acceleration stays far under 1 g: it lacks gravity, or its unit is wrong",
                level < 0.5 * GRAVITY,
            )
            warn("acceleration stays over 3 g; check its unit", level > 3 * GRAVITY)
        if unit.quantity == "gyro":
            warn(TOO_FAST, level > _FASTEST_RAD_S)
    return timestamped_stream(name, unit.si, timestamps_s, values, channels=("x", "y", "z"))

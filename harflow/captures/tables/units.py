"""The units of inertial sensors, and their conversion to SI."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from harflow.captures.assembly import timestamped_stream
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn

ARBITRARY_UNIT = "a.u."
GRAVITY = 9.80665
_MAX_MEDIAN_ROWS = 200_000
_SI_UNITS = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}
_QUANTITY_WORDS = {
    "acc": ("acc", "accel", "acceleration", "accelerometer"),
    "gyro": ("gyr", "gyro", "gyroscope", "angular"),
    "mag": ("mag", "magn", "magnetic", "magnetometer"),
}
QUANTITY_BY_WORD = {word: quantity for quantity, words in _QUANTITY_WORDS.items() for word in words}


class Unit(NamedTuple):
    quantity: str
    to_si: float
    si: str


# "g" is gravity to an accelerometer and gauss to a magnetometer: the first quantity wins a tie.
_SI_FACTORS = {
    "acc": {"m/s2": 1, "m/s/s": 1, "ms-2": 1, "ms2": 1, "mps2": 1}
    | {"g": GRAVITY, "mg": GRAVITY / 1000},
    "gyro": {"rad/s": 1, "rads": 1, "rads-1": 1}
    | dict.fromkeys(["deg/s", "°/s", "o/s", "d/s", "dps", "degs"], math.pi / 180),
    "mag": {"ut": 1, "microtesla": 1, "nt": 1e-3, "mt": 1e3, "t": 1e6, "tesla": 1e6}
    | {"gauss": 100, "g": 100, "mgauss": 0.1, "mg": 0.1},
}
UNIT_NAMES = "m/s^2, g, mg, rad/s, deg/s, uT, nT, mT, T, gauss, a.u."


def normalise_unit(unit: str) -> str:
    """Normalise a unit's spelling, so that m/s², m/(s^2) and M/SEC2 are equal."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"degrees?", "deg", re.sub(r"sec(ond)?s?", "s", text))
    return re.sub(r"[\s^()\[\]*·.]", "", text)


def find_unit(text: str, quantity: str = "") -> Unit | None:
    """Look up the unit that `text` spells, for this quantity, or for any if none is given."""
    spelling = normalise_unit(text)
    if spelling in ("au", "local_flux") and quantity in ("", "mag"):
        return Unit("mag", 1, ARBITRARY_UNIT)
    for unit_quantity, factors in _SI_FACTORS.items():
        if quantity in ("", unit_quantity) and spelling in factors:
            return Unit(unit_quantity, factors[spelling], _SI_UNITS[unit_quantity])
    return None


def choose_unit(
    quantity: str, heading_unit: str, xyz: FloatArray, options: ReadOptions, vendor_unit: str = ""
) -> Unit:
    """Take the unit from the heading or the manifest, or else from physics or the vendor."""
    in_file = find_unit(heading_unit, quantity)
    # Among several units "g" is gravity; for a file of one quantity it may be gauss.
    candidates = (find_unit(text, options.quantity) for text in options.units)
    stated = next((unit for unit in candidates if unit and unit.quantity == quantity), None)
    if in_file and stated and in_file != stated:
        raise CaptureError(
            f"its {quantity} headings say {heading_unit}, but the manifest gives another unit. "
            "Correct one of them."
        )
    if in_file:
        return in_file
    if stated:
        return stated
    if heading_unit:
        raise CaptureError(
            f"'{heading_unit}' is no known unit of {quantity}. Add a unit column to the "
            f"manifest, with one of {UNIT_NAMES}"
        )
    finite = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(finite):
        raise CaptureError(f"its {quantity} columns are empty. Check the export.")
    vendor_default = find_unit(vendor_unit, quantity)
    if vendor_default and not (quantity == "acc" and gravity_unit(finite)):
        warn(
            f"{quantity} had no unit, and was taken to be in {vendor_unit}, as its vendor writes it"
        )
        return vendor_default
    return _infer_unit(finite, quantity)


def gravity_unit(xyz: FloatArray) -> Unit | None:
    """Find the unit in which three columns show gravity: 1 g that outlasts all motion."""
    xyz = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(xyz):
        return None
    means = [block.mean(axis=0) for block in np.array_split(xyz, len(xyz) // 200 + 1)]
    static_level = np.median(np.linalg.norm(means, axis=1))
    for unit in (Unit("acc", 1, _SI_UNITS["acc"]), Unit("acc", GRAVITY, _SI_UNITS["acc"])):
        if (
            static_level * unit.to_si > 0.7 * GRAVITY
            and 0.8 < _median_norm(xyz) * unit.to_si / GRAVITY < 1.3
        ):
            return unit
    return None


def si_stream(name: str, timestamps_s: FloatArray, xyz: FloatArray, unit: Unit) -> Stream:
    values = xyz * unit.to_si
    sampled = _sample(values)
    finite = sampled[np.isfinite(sampled).all(axis=1)]
    if unit.quantity == "acc" and finite.any():
        level_g = _median_norm(finite) / GRAVITY
        with collect_warnings(name):
            warn(
                "acceleration stays far under 1 g: it lacks gravity, or its unit is wrong",
                level_g < 0.5,
            )
            warn("acceleration stays over 3 g; check its unit", level_g > 3)
    return timestamped_stream(name, unit.si, timestamps_s, values, channels=("x", "y", "z"))


def _sample(xyz: FloatArray) -> FloatArray:
    """Take enough rows for a median."""
    return xyz[:: len(xyz) // _MAX_MEDIAN_ROWS + 1]


def _median_norm(xyz: FloatArray) -> float:
    return float(np.median(np.linalg.norm(_sample(xyz), axis=1)))


def _infer_unit(xyz: FloatArray, quantity: str) -> Unit:
    """Infer the unit from the strength of the Earth's gravity or magnetic field."""
    if quantity == "acc":
        for name in ("m/s^2", "g", "mg"):
            unit = find_unit(name)
            if unit and 0.8 < _median_norm(xyz) * unit.to_si / GRAVITY < 1.3:
                warn(f"acceleration had no unit; gravity shows it to be in {name}")
                return unit
    if quantity == "mag":
        si = _SI_UNITS["mag"] if 20 < _median_norm(xyz) < 100 else ARBITRARY_UNIT
        warn(f"a magnetic field had no unit; by its strength it was taken to be in {si}")
        return Unit("mag", 1, si)
    raise CaptureError(
        f"its {quantity} columns have no unit, and physics does not settle it. "
        "Add a unit column to the manifest."
    )

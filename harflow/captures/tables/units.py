"""The units of inertial sensors, and their conversion to SI."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from harflow.captures.assembly import stamped
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.core.streams import FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn

ARBITRARY = "a.u."
GRAVITY = 9.80665
INERTIAL = ("acc", "gyro", "mag")
_SI = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}
_QUANTITIES = {
    "acc": ("acc", "accel", "acceleration", "accelerometer"),
    "gyro": ("gyr", "gyro", "gyroscope", "angular"),
    "mag": ("mag", "magn", "magnetic", "magnetometer"),
}
QUANTITY_OF = {word: quantity for quantity, words in _QUANTITIES.items() for word in words}


class Unit(NamedTuple):
    quantity: str
    to_si: float
    si: str


# "g" is gravity to an accelerometer and gauss to a magnetometer: the first quantity wins a tie.
_FACTORS = {
    "acc": {"m/s2": 1, "m/s/s": 1, "ms-2": 1, "ms2": 1, "mps2": 1}
    | {"g": GRAVITY, "mg": GRAVITY / 1000},
    "gyro": {"rad/s": 1, "rads": 1, "rads-1": 1}
    | dict.fromkeys(["deg/s", "°/s", "o/s", "d/s", "dps", "degs"], math.pi / 180),
    "mag": {"ut": 1, "microtesla": 1, "nt": 1e-3, "mt": 1e3, "t": 1e6, "tesla": 1e6}
    | {"gauss": 100, "g": 100, "mgauss": 0.1, "mg": 0.1},
}
UNIT_NAMES = "m/s^2, g, mg, rad/s, deg/s, uT, nT, mT, T, gauss, a.u."


def plain(unit: str) -> str:
    """One spelling for m/s², m/(s^2) and M/SEC2."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"degrees?", "deg", re.sub(r"sec(ond)?s?", "s", text))
    return re.sub(r"[\s^()\[\]*·.]", "", text)


def find_unit(text: str, quantity: str = "") -> Unit | None:
    """The unit that `text` spells, for this quantity or else for any."""
    spelling = plain(text)
    if spelling in ("au", "local_flux") and quantity in ("", "mag"):
        return Unit("mag", 1, ARBITRARY)
    for measured, factors in _FACTORS.items():
        if quantity in ("", measured) and spelling in factors:
            return Unit(measured, factors[spelling], _SI[measured])
    return None


def choose_unit(
    quantity: str, heading: str, xyz: FloatArray, options: ReadOptions, vendors: str = ""
) -> Unit:
    """The unit in the heading or the manifest; failing them, that of physics or the vendor."""
    in_file = find_unit(heading, quantity)
    # Among several units "g" is gravity; for a file of one quantity it may be gauss.
    candidates = (find_unit(text, options.quantity) for text in options.units)
    stated = next((unit for unit in candidates if unit and unit.quantity == quantity), None)
    if in_file and stated and in_file != stated:
        raise CaptureError(
            f"its {quantity} headings say {heading}, but the manifest gives another unit. "
            "Correct one of them."
        )
    if unit := in_file or stated:
        return unit
    if heading:
        raise CaptureError(
            f"'{heading}' is no known unit of {quantity}. Add a unit column to the "
            f"manifest, with one of {UNIT_NAMES}"
        )
    present = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(present):
        raise CaptureError(f"its {quantity} columns are empty. Check the export.")
    usual = find_unit(vendors, quantity)
    if usual and not (quantity == "acc" and gravity_unit(present)):
        warn(f"{quantity} had no unit, and was taken to be in {vendors}, as its vendor writes it")
        return usual
    return _infer_unit(present, quantity)


def gravity_unit(xyz: FloatArray) -> Unit | None:
    """The unit in which three columns hold gravity: a pull of 1 g that outlasts all motion."""
    xyz = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(xyz):
        return None
    means = [block.mean(axis=0) for block in np.array_split(xyz, len(xyz) // 200 + 1)]
    lasting = np.median(np.linalg.norm(means, axis=1))
    for unit in (Unit("acc", 1, _SI["acc"]), Unit("acc", GRAVITY, _SI["acc"])):
        if lasting * unit.to_si > 0.7 * GRAVITY and 0.8 < _level(xyz) * unit.to_si / GRAVITY < 1.3:
            return unit
    return None


def in_si(name: str, stamps_s: FloatArray, xyz: FloatArray, unit: Unit) -> Stream:
    values = xyz * unit.to_si
    present = values[np.isfinite(values).all(axis=1)]
    if unit.quantity == "acc" and present.any():
        level_g = _level(present) / GRAVITY
        with collect_warnings(name):
            warn(
                "acceleration stays far under 1 g: it lacks gravity, or its unit is wrong",
                level_g < 0.5,
            )
            warn("acceleration stays over 3 g; check its unit", level_g > 3)
    return stamped(name, unit.si, stamps_s, values, channels=("x", "y", "z"))


def _level(xyz: FloatArray) -> float:
    return float(np.median(np.linalg.norm(xyz, axis=1)))


def _infer_unit(xyz: FloatArray, quantity: str) -> Unit:
    """The unit that the Earth's gravity or magnetic field points to, where one does."""
    if quantity == "acc":
        for name in ("m/s^2", "g", "mg"):
            unit = find_unit(name)
            if unit and 0.8 < _level(xyz) * unit.to_si / GRAVITY < 1.3:
                warn(f"acceleration had no unit; gravity shows it to be in {name}")
                return unit
    if quantity == "mag":
        si = _SI["mag"] if 20 < _level(xyz) < 100 else ARBITRARY
        warn(f"a magnetic field had no unit; by its strength it was taken to be in {si}")
        return Unit("mag", 1, si)
    raise CaptureError(
        f"its {quantity} columns have no unit, and physics does not settle it. "
        "Add a unit column to the manifest."
    )

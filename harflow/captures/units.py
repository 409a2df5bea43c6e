"""The units of inertial sensors, and their conversion to SI."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np
from scipy.constants import g

from harflow.captures.capture import CaptureError
from harflow.core.notes import note
from harflow.core.streams import FloatArray

ARBITRARY = "a.u."
_SI = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}
_QUANTITIES = {
    "acc": ("acc", "accel", "acceleration", "accelerometer"),
    "gyro": ("gyr", "gyro", "gyroscope", "angular"),
    "mag": ("mag", "magn", "magnetic", "magnetometer"),
    "csi": ("csi",),
}
QUANTITY_OF = {word: quantity for quantity, words in _QUANTITIES.items() for word in words}


class Unit(NamedTuple):
    quantity: str
    to_si: float
    si: str


# "g" is gravity to an accelerometer and gauss to a magnetometer: the first quantity wins a tie.
_FACTORS = {
    "acc": {"m/s2": 1, "m/s/s": 1, "ms-2": 1, "ms2": 1, "mps2": 1, "g": g, "mg": g / 1000},
    "gyro": {"rad/s": 1, "rads": 1, "rads-1": 1}
    | dict.fromkeys(["deg/s", "°/s", "o/s", "dps", "degs"], math.pi / 180),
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
    if spelling == "au" and quantity in ("", "mag"):
        return Unit("mag", 1, ARBITRARY)
    for measured, factors in _FACTORS.items():
        if quantity in ("", measured) and spelling in factors:
            return Unit(measured, factors[spelling], _SI[measured])
    return None


def infer_unit(values: FloatArray, quantity: str) -> Unit:
    """The unit that the Earth's gravity or magnetic field points to, where one does."""
    level = float(np.median(np.linalg.norm(values, axis=1)))
    if quantity == "acc":
        for name in ("m/s^2", "g", "mg"):
            unit = find_unit(name)
            if unit and 0.8 < level * unit.to_si / g < 1.3:
                note(f"acceleration had no unit; gravity shows it to be in {name}")
                return unit
    if quantity == "mag":
        earthly = 20 < level < 100
        si = _SI["mag"] if earthly else ARBITRARY
        note(f"a magnetic field had no unit; by its strength it was taken to be in {si}")
        return Unit("mag", 1, si)
    raise CaptureError(
        f"its {quantity} columns have no unit, and physics does not settle it. "
        "Add a unit column to the manifest."
    )

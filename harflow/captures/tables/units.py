"""The units of inertial sensors, as headings, titles and the manifest spell them."""

import math
import re
import unicodedata
from typing import NamedTuple

ARBITRARY_UNIT = "a.u."
GRAVITY = 9.80665
ACC_UNITS = {"m/s^2": 1, "g": GRAVITY, "mg": GRAVITY / 1000}
SI_UNITS = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}
_QUANTITY_WORDS = {
    "acc": ("acc", "accel", "acceleration", "accelerometer", "accelerations"),
    "gyro": ("gyr", "gyro", "gyroscope", "angular"),
    "mag": ("mag", "magn", "magnetic", "magnetometer", "magnet", "magneto", "compass"),
}
QUANTITY_BY_WORD = {word: quantity for quantity, words in _QUANTITY_WORDS.items() for word in words}


class Unit(NamedTuple):
    quantity: str
    to_si: float
    si: str


# "g" is gravity to an accelerometer and gauss to a magnetometer: the first quantity wins a tie.
_SI_FACTORS = {
    "acc": {"m/s2": 1, "m/s/s": 1, "ms-2": 1, "ms2": 1, "mps2": 1}
    | {"cm/s2": 1e-2, "mm/s2": 1e-3, "ft/s2": 0.3048}
    | {"g": GRAVITY, "mg": GRAVITY / 1000, "milli-g": GRAVITY / 1000},
    "gyro": {"rad/s": 1, "rads": 1, "rads-1": 1}
    | dict.fromkeys(["deg/s", "°/s", "o/s", "d/s", "dps", "degs", "degs-1"], math.pi / 180)
    | dict.fromkeys(["mdps", "mdeg/s", "m°/s"], math.pi / 180_000)
    | {"mrad/s": 1e-3, "rpm": math.pi / 30},
    "mag": {"ut": 1, "microtesla": 1, "nt": 1e-3, "mt": 1e3, "t": 1e6, "tesla": 1e6}
    | {"gauss": 100, "g": 100, "mgauss": 0.1, "mg": 0.1},
}
UNIT_NAMES = "m/s^2, g, mg, rad/s, deg/s, mdps, uT, nT, mT, T, gauss, a.u."

_NUMBER = r"(?P<number>\d+(?:\.\d+)?(?:e-?\d+)?)"
_COUNT = r"(?:lsbs?|counts?|digits?|bits?|units?|raw|adc)"
_PER = r"\s*(?:/|per)\s*"
_UNIT = r"\(?(?P<unit>[a-zµμ°][\w°²^/µμ-]*?)\)?"
_END = r"(?![\w°²^/])"
# The ways to state a scale, and whether the number divides the unit. A title must name the counts.
_COUNT_SCALES = (
    (rf"{_NUMBER}\s*{_COUNT}{_PER}{_UNIT}{_END}", True),
    (rf"\b1\s*{_UNIT}\s*=\s*{_NUMBER}(?![\d.]*\s*m/)", True),
    (rf"{_NUMBER}\s*{_UNIT}{_PER}{_COUNT}\b", False),
    (rf"\b1\s*{_COUNT}\s*=\s*{_NUMBER}\s*{_UNIT}{_END}", False),
)
_BARE_SCALES = (
    (rf"1/{_NUMBER}\s*\*?\s*{_UNIT}", True),
    (rf"{_UNIT}\s*/\s*{_NUMBER}", True),
    (rf"{_NUMBER}\s*\*?\s*{_UNIT}", False),
)
_UNIT_IN_TITLE = re.compile(rf"(?i)\b(?:in|units?\s*[:=])\s*{_UNIT}{_END}")


def normalise_unit(unit: str) -> str:
    """Normalise a unit's spelling, so that m/s², m/(s^2) and M/SEC2 are equal."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace("−", "-")
    text = re.sub(r"degrees?", "deg", re.sub(r"sec(ond)?s?", "s", text))
    return re.sub(r"[\s^()\[\]*·.]", "", text)


def find_unit(text: str, quantity: str = "") -> Unit | None:
    """Look up the unit that `text` spells, for this quantity, or for any if none is given.

    It may be that of counts, such as `g/256`, `0.061 mg` or `16.4 LSB/dps`.
    """
    plain = _find_plain_unit(text, quantity)
    if plain or len(text) > 60:
        return plain
    scale = re.sub(rf"(?i)^{_COUNT}[\s,;:]+", "", text.strip())
    matches = (
        (re.fullmatch(pattern, scale, re.IGNORECASE), divides)
        for pattern, divides in (*_COUNT_SCALES, *_BARE_SCALES)
    )
    units = (_scaled(match, divides, quantity) for match, divides in matches if match)
    return next(filter(None, units), None)


def is_counts(text: str) -> bool:
    return re.fullmatch(_COUNT, text.strip(), re.IGNORECASE) is not None


def stated_unit(title: str, quantity: str, are_counts: bool) -> Unit | None:
    """Find the one unit or scale that a title gives for a quantity, as in `Scale: 256 LSB/g`."""
    title = title[:20_000]
    scales = {
        _scaled(match, divides, "")
        for pattern, divides in (_COUNT_SCALES if are_counts else ())
        for match in re.finditer(pattern, title, re.IGNORECASE)
    }
    spellings = (text for text in _UNIT_IN_TITLE.findall(title) if text.lower() not in ("t", "au"))
    for units in (scales, set(map(_find_plain_unit, spellings))):
        fitting = [unit for unit in units if unit and unit.quantity == quantity]
        if fitting:
            return fitting[0] if len(fitting) == 1 else None
    return None


def _scaled(match: re.Match[str], divides: bool, quantity: str) -> Unit | None:
    unit, number = _find_plain_unit(match["unit"], quantity), float(match["number"])
    if unit is None or not 1e-12 < number < 1e12:
        return None
    return unit._replace(to_si=unit.to_si / number if divides else unit.to_si * number)


def _find_plain_unit(text: str, quantity: str = "") -> Unit | None:
    spelling = normalise_unit(text)
    if spelling in ("au", "local_flux") and quantity in ("", "mag"):
        return Unit("mag", 1, ARBITRARY_UNIT)
    for unit_quantity, factors in _SI_FACTORS.items():
        if quantity in ("", unit_quantity) and spelling in factors:
            return Unit(unit_quantity, factors[spelling], SI_UNITS[unit_quantity])
    return None

"""What the headings of a table say: which column is time, and which are axes of what."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from harflow.captures.capture import CaptureError
from harflow.captures.tables.units import QUANTITY_OF, find_unit, plain

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "millis": 1e-3, "us": 1e-6, "micros": 1e-6}
SECONDS_IN |= {"ns": 1e-9, "nanos": 1e-9, "min": 60.0}
_TIME_WORDS = {"t", "time", "timestamp", "timestamps", "ts", "datetime", "epoch", "elapsed"}
_COUNTERS = {"counter", "packetcounter", "count", "index", "sample", "sampleno", "seq", "frame"}
_INITIALS = {"a": "acc", "g": "gyro", "m": "mag"}
_FILLERS = {"axis", "field", "velocity", "rate", "rotation"}


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]
    unit: str

    @property
    def is_time(self) -> bool:
        in_seconds = {plain("".join(self.words)), plain(self.unit)} & set(SECONDS_IN)
        return bool(in_seconds or set(self.words) & _TIME_WORDS) and not self.axis

    @property
    def is_counter(self) -> bool:
        return "".join(self.words) in _COUNTERS

    @property
    def axis(self) -> str:
        return next((word for word in reversed(self.words) if word in ("x", "y", "z")), "")


@dataclass(frozen=True)
class Axes:
    """The x, y and z columns of one sensor, and what their headings say of it."""

    columns: tuple[int, ...]
    quantity: str = ""
    unit: str = ""
    qualifier: str = ""


def words_in(text: str) -> list[str]:
    """`TotalAcceleration_2` as total, acceleration and 2."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def quantity_named(text: str) -> str:
    """The quantity that a name such as `gyro_exp01.txt` mentions, if it mentions just one."""
    words = (word.rstrip("0123456789") for word in words_in(text))
    named = {QUANTITY_OF[word] for word in words if word in QUANTITY_OF}
    return named.pop() if len(named) == 1 else ""


def parse_heading(text: str, unit_below: str = "") -> Heading:
    """`Gyroscope X (deg/s)`, `accX`, `gx`, `acc_x_g` or `time_ms`, as words and a unit."""
    name, unit = unicodedata.normalize("NFKC", text), unit_below
    if bracketed := re.fullmatch(r"(.*?)[(\[](.+)[)\]]", name):
        name, unit = bracketed.groups()
    words = []
    for word in words_in(name):
        stem = word[:-1]
        glued = word[-1] in "xyz" and (stem in QUANTITY_OF or stem in _INITIALS)
        words += [stem, word[-1]] if glued else [word]
    heading = Heading(tuple(words), unit)
    if unit:
        return heading
    if heading.is_time:
        return Heading(heading.words, next((w for w in words if plain(w) in SECONDS_IN), ""))
    if heading.axis:
        end = words.index(heading.axis) + 1
        if find_unit(tail := "".join(words[end:])):
            return Heading(heading.words[:end], tail)
    return heading


def find_axes(headings: Sequence[Heading]) -> list[Axes]:
    """Each complete set of axes, in the order x, y, z however the file orders them."""
    # A word that stands in the heading of time too, such as a device's number, names no sensor.
    timed = any(heading.is_time for heading in headings)
    named = [set(h.words) for h in headings if h.words and (h.is_time or h.axis or not timed)]
    ignored = _FILLERS | {"x", "y", "z"} | set(QUANTITY_OF) | set(_INITIALS)
    ignored |= set.intersection(*named) if named else set()
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for column, heading in enumerate(headings):
        if heading.axis:
            qualifier = "_".join(word for word in heading.words if word not in ignored)
            groups[_quantity(heading), qualifier].append(column)

    found = []
    for (quantity, qualifier), columns in groups.items():
        columns.sort(key=lambda column: headings[column].axis)
        axes = "".join(headings[column].axis for column in columns)
        units = {plain(headings[column].unit): headings[column].unit for column in columns}
        if quantity and (axes != "xyz" or len(units) > 1):
            raise CaptureError(
                f"its {quantity} columns are not one x, one y and one z in one unit. "
                "Correct the headings."
            )
        if axes == "xyz" and len(units) == 1:
            found.append(Axes(tuple(columns), quantity, units.popitem()[1], qualifier))
    return found


def _quantity(heading: Heading) -> str:
    """A full word decides, then the unit, and only then an initial: `gx (g)` is no gyroscope."""
    for word in heading.words:
        if word in QUANTITY_OF:
            return QUANTITY_OF[word]
    if {"rotation", "rate"} <= set(heading.words):
        return "gyro"
    initial = next((_INITIALS[word] for word in heading.words if word in _INITIALS), "")
    unit = find_unit(heading.unit, initial) or find_unit(heading.unit)
    return unit.quantity if unit else initial

"""Parse a table's headings: which column is time, and which are the axes of which quantity."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from harflow.captures.capture import CaptureError
from harflow.captures.tables.units import QUANTITY_BY_WORD, find_unit, normalise_unit

SECONDS_PER_UNIT = {
    "s": 1.0,
    "ms": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "micros": 1e-6,
    "ns": 1e-9,
    "nanos": 1e-9,
    "min": 60.0,
}
_TIME_WORDS = {"t", "time", "timestamp", "timestamps", "ts", "datetime", "epoch", "elapsed"}
_COUNTER_WORDS = {
    "counter",
    "packetcounter",
    "count",
    "index",
    "sample",
    "sampleno",
    "seq",
    "frame",
}
_QUANTITY_BY_INITIAL = {"a": "acc", "g": "gyro", "m": "mag"}
_FILLER_WORDS = {"axis", "field", "velocity", "rate", "rotation"}


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]
    unit: str

    @property
    def is_time(self) -> bool:
        time_units = {normalise_unit("".join(self.words)), normalise_unit(self.unit)} & set(
            SECONDS_PER_UNIT
        )
        return bool(time_units or set(self.words) & _TIME_WORDS) and not self.axis

    @property
    def is_counter(self) -> bool:
        return "".join(self.words) in _COUNTER_WORDS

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


def split_words(text: str) -> list[str]:
    """Split a name into lower-case words: `TotalAcceleration_2` is total, acceleration and 2."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def quantity_in_name(text: str) -> str:
    """Return the quantity that a name such as `gyro_exp01.txt` mentions, if just one."""
    words = (word.rstrip("0123456789") for word in split_words(text))
    quantities = {QUANTITY_BY_WORD[word] for word in words if word in QUANTITY_BY_WORD}
    return quantities.pop() if len(quantities) == 1 else ""


def parse_heading(text: str, unit_below: str = "") -> Heading:
    """Parse `Gyroscope X (deg/s)`, `accX`, `gx`, `acc_x_g` or `time_ms` into words and a unit."""
    name = unicodedata.normalize("NFKC", text)
    unit = unit_below
    if bracketed := re.fullmatch(r"(.*?)[(\[](.+)[)\]]", name):
        name, unit = bracketed.groups()
    words = []
    for word in split_words(name):
        stem = word[:-1]
        ends_in_axis = word[-1] in "xyz" and (
            stem in QUANTITY_BY_WORD or stem in _QUANTITY_BY_INITIAL
        )
        words += [stem, word[-1]] if ends_in_axis else [word]
    heading = Heading(tuple(words), unit)
    if unit:
        return heading
    if heading.is_time:
        time_unit = next((word for word in words if normalise_unit(word) in SECONDS_PER_UNIT), "")
        return Heading(heading.words, time_unit)
    if heading.axis:
        end = words.index(heading.axis) + 1
        suffix = "".join(words[end:])
        if find_unit(suffix):
            return Heading(heading.words[:end], suffix)
    return heading


def find_axes(headings: Sequence[Heading]) -> list[Axes]:
    """Find each complete set of axes, in the order x, y, z however the file orders them."""
    # A word that stands in the heading of time too, such as a device's number, names no sensor.
    has_time = any(heading.is_time for heading in headings)
    word_sets = [
        set(heading.words)
        for heading in headings
        if heading.words and (heading.is_time or heading.axis or not has_time)
    ]
    ignored = _FILLER_WORDS | {"x", "y", "z"} | set(QUANTITY_BY_WORD) | set(_QUANTITY_BY_INITIAL)
    ignored |= set.intersection(*word_sets) if word_sets else set()
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for column, heading in enumerate(headings):
        if heading.axis:
            qualifier = "_".join(word for word in heading.words if word not in ignored)
            groups[_quantity(heading), qualifier].append(column)

    axis_sets = []
    for (quantity, qualifier), columns in groups.items():
        columns.sort(key=lambda column: headings[column].axis)
        axes = "".join(headings[column].axis for column in columns)
        units = {normalise_unit(headings[column].unit): headings[column].unit for column in columns}
        if quantity and (axes != "xyz" or len(units) > 1):
            raise CaptureError(
                f"its {quantity} columns are not one x, one y and one z in one unit. "
                "Correct the headings."
            )
        if axes == "xyz" and len(units) == 1:
            axis_sets.append(Axes(tuple(columns), quantity, units.popitem()[1], qualifier))
    return axis_sets


def _quantity(heading: Heading) -> str:
    """Infer a heading's quantity from a full word, else its unit, else an initial.

    The unit comes before the initial because `gx (g)` is no gyroscope.
    """
    for word in heading.words:
        if word in QUANTITY_BY_WORD:
            return QUANTITY_BY_WORD[word]
    if {"rotation", "rate"} <= set(heading.words):
        return "gyro"
    initial = next(
        (_QUANTITY_BY_INITIAL[word] for word in heading.words if word in _QUANTITY_BY_INITIAL), ""
    )
    unit = find_unit(heading.unit, initial) or find_unit(heading.unit)
    return unit.quantity if unit else initial

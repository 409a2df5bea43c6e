"""Parse a table's headings: which column is time, and which are the axes of which quantity."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
# Short names of a quantity that count only where x, y and z all follow them, as in wx, wy, wz.
_QUANTITY_BY_STEM = {"gf": "acc", "ac": "acc", "b": "mag", "h": "mag"}
_QUANTITY_BY_STEM |= {"w": "gyro", "as": "gyro", "gy": "gyro"}
# How the names start in other languages.
_QUANTITY_BY_PREFIX = {
    "acel": "acc",
    "accél": "acc",
    "beschl": "acc",
    "gyro": "gyro",
    "giro": "gyro",
}
_IDENTIFIER_WORDS = {"id", "label", "class", "activity", "subject", "user", "device", "trial", "no"}
_FILLER_WORDS = {"axis", "field", "velocity", "rate", "rotation"}
# These tell a quantity, but also stand in the names of streams that stored models ask for.
_SENSOR_WORDS = {"accelerations", "magnet", "magneto", "compass"}


@dataclass(frozen=True)
class Heading:
    """A heading `is_joined` if its axis was split off a word that harflow does not know."""

    words: tuple[str, ...]
    unit: str
    is_joined: bool = False

    @property
    def is_time(self) -> bool:
        time_units = {normalise_unit("".join(self.words)), normalise_unit(self.unit)} & set(
            SECONDS_PER_UNIT
        )
        is_temperature = self.unit.startswith(("°", "℃")) or self.unit in ("C", "K")
        is_named = bool(time_units or set(self.words) & _TIME_WORDS)
        return is_named and not (self.axis or is_temperature)

    @property
    def is_identifier(self) -> bool:
        return bool(set(self.words) & _IDENTIFIER_WORDS)

    @property
    def is_counter(self) -> bool:
        return "".join(self.words) in _COUNTER_WORDS

    @property
    def axis(self) -> str:
        return next((word for word in reversed(self.words) if word in ("x", "y", "z")), "")


@dataclass(frozen=True)
class Axes:
    """The x, y and z columns of one sensor, and what their headings say of it.

    The choice of columns `is_guess` if nothing names them as axes, and they are not the only ones.
    Their quantity `was_unnamed` if the first readers did not know its word.
    """

    columns: tuple[int, ...]
    quantity: str = ""
    unit: str = ""
    qualifier: str = ""
    words: tuple[str, ...] = ()
    is_guess: bool = False
    was_unnamed: bool = False

    @property
    def may_be_gauss(self) -> bool:
        """Whether nothing but the unit `g` says that these are an accelerometer's."""
        is_named = set(self.words) & {*QUANTITY_BY_WORD, *_QUANTITY_BY_INITIAL, "gf"}
        is_g = find_unit(self.unit, "acc") and find_unit(self.unit, "mag")
        return bool(self.quantity == "acc" and self.words and is_g and not is_named)


def split_words(text: str) -> list[str]:
    """Split a name into lower-case words: `TotalAcceleration_2` is total, acceleration and 2."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def quantity_in_name(text: str) -> str:
    """Return the quantity that a name such as `gyro_exp01.txt` mentions, if just one."""
    words = (word.rstrip("0123456789") for word in split_words(text))
    quantities = {QUANTITY_BY_WORD[word] for word in words if word in QUANTITY_BY_WORD}
    return quantities.pop() if len(quantities) == 1 else ""


def parse_headings(names: Sequence[str], units_below: Sequence[str]) -> list[Heading]:
    """Parse a row of headings. Three that differ only in a last x, y and z are axes."""
    headings = list(map(parse_heading, names, [*units_below, *[""] * len(names)]))
    known = {heading.words for heading in headings}
    for index, heading in enumerate(headings):
        *first, last = heading.words or ("",)
        has_siblings = all((*first, last[:-1] + axis) in known for axis in "xyz")
        if has_siblings and len(last) > 1 and last[-1] in "xyz":
            headings[index] = Heading((*first, last[:-1], last[-1]), heading.unit, is_joined=True)
    return headings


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
    headings = _share_last_unit(headings)
    # A word that stands in the heading of time too, such as a device's number, names no sensor.
    has_time = any(heading.is_time for heading in headings)
    word_sets = [
        set(heading.words)
        for heading in headings
        if heading.words and (heading.is_time or heading.axis or not has_time)
    ]
    ignored = _FILLER_WORDS | {"x", "y", "z"} | set(QUANTITY_BY_WORD) | set(_QUANTITY_BY_INITIAL)
    ignored -= _SENSOR_WORDS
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
                f"its {quantity} columns are not one x, one y and one z in one unit. Correct the "
                "column headers."
            )
        if axes == "xyz" and len(units) == 1:
            first = headings[columns[0]]
            is_only = sum(other == quantity for other, _ in groups) == 1
            qualifier = "" if first.is_joined and is_only else qualifier
            unit = units.popitem()[1] or ("g" if first.words[0] == "gf" else "")
            known = {*QUANTITY_BY_WORD, *_QUANTITY_BY_INITIAL, "rotation"} - _SENSOR_WORDS
            was_unnamed = not (unit or known & set(first.words))
            axis_sets.append(
                Axes(
                    tuple(columns), quantity, unit, qualifier, first.words, was_unnamed=was_unnamed
                )
            )
    return axis_sets


def _share_last_unit(headings: Sequence[Heading]) -> list[Heading]:
    """Give a unit that follows all three axes, as in `x,y,z (m/s^2)`, to each of them."""
    shared = list(headings)
    for end in range(3, len(headings) + 1):
        x, y, z = headings[end - 3 : end]
        if (x.axis, y.axis, z.axis) == ("x", "y", "z") and not (x.unit or y.unit):
            shared[end - 3 : end - 1] = replace(x, unit=z.unit), replace(y, unit=z.unit)
    return shared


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
    if heading.is_joined and heading.unit != "g":
        initial = initial or _QUANTITY_BY_STEM.get(heading.words[-2], "")
    for prefix, quantity in _QUANTITY_BY_PREFIX.items():
        if not initial and any(word.startswith(prefix) for word in heading.words):
            initial = quantity
    unit = find_unit(heading.unit, initial) or find_unit(heading.unit)
    return unit.quantity if unit else initial

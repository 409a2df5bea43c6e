"""What lies beside an array in its file and tells of it: its times, rate, unit and identity."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from harflow.captures.arrays.notation import ONE_RECORDING
from harflow.captures.arrays.tree import METADATA_GROUPS
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError
from harflow.captures.tables.columns import parse_heading, quantity_in_name, split_words
from harflow.captures.tables.units import QUANTITY_BY_WORD, find_unit
from harflow.core.streams import Array

UNIT = re.compile(r"units?")
_QUANTITY_BY_INITIAL = {"a": "acc", "g": "gyro", "m": "mag"}
_AXES = ("x",), ("y",), ("z",)
_MAX_RATE_HZ = 100_000  # A higher one is the radio's own, and not that of its packets.
_RATE = re.compile(r"(fs|sr|fps|hz|s?rate|(sampl(e|ing)|packet|frame)(rate|freq|frequency))(hz)?")
_TIME = re.compile(r"times|tstamps?|stamps?|tvec")
# Beside these fields of a Wi-Fi card's, `rate` is the code of a packet's modulation.
_CARD_FIELD = re.compile(r"nrx|ntx|agc|mcs|rssia|sigmode|bfeecount")
_LABEL = re.compile(r"y|labels?|class(es)?|activity|gestures?|targets?")
_RECORDING = re.compile(
    r"(subject|person|participant|user|trial|recording|session|device|receiver|file)s?(id|name)?"
)


_ByGroup = dict[tuple[str, ...], list[Variable]]


class Context:
    """All the `variables` of a file. Those in a group of metadata belong to the group above."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = variables
        self._scalars: _ByGroup = defaultdict(list)
        self._vectors: _ByGroup = defaultdict(list)
        for variable in variables:
            group = variable.path[:-1]
            group = group[:-1] if group and group[-1].lower() in METADATA_GROUPS else group
            if variable.size == 1 and not variable.refusal:
                self._scalars[group].append(variable)
            elif variable.is_vector:
                self._vectors[group].append(variable)

    def times(self, subject: Variable, length: int | None = None) -> list[Variable]:
        """Find the vectors of times, of this length or of any."""
        return _nearest(
            self._vectors, subject, lambda other: length in (None, other.size) and is_time(other)
        )

    def rate_hz(self, subject: Variable) -> float | None:
        stated = _nearest(self._scalars, subject, lambda other: _is_named(other, _RATE))
        if any(_is_named(other, _CARD_FIELD) for other in self.variables):
            stated = [other for other in stated if other.label.lower() != "rate"]
        numbers = (re.fullmatch(r"(?i)(\d+\.?\d*) ?(hz)?", _text(other)) for other in stated)
        rates_hz = {float(number[1]) for number in numbers if number}
        rates_hz = {rate_hz for rate_hz in rates_hz if 0 < rate_hz <= _MAX_RATE_HZ}
        return rates_hz.pop() if len(rates_hz) == 1 else None

    def attribute(self, subject: Variable, pattern: re.Pattern[str] = UNIT) -> str:
        """Return a text that belongs to this variable alone; by default its unit."""
        own = self._scalars[subject.path]
        return next((_text(other) for other in own if _is_text(other, pattern)), "")

    def number(self, subject: Variable, pattern: re.Pattern[str]) -> float | None:
        """Return the nearest single number of such a name."""
        stated = _nearest(
            self._scalars, subject, lambda other: other.is_numeric and _is_named(other, pattern)
        )
        return float(stated[0].load().item()) if stated else None

    def unit(self, subject: Variable, quantity: str) -> str:
        """Return its own unit, or else one that its group gives and that suits the quantity."""
        shared = map(_text, _nearest(self._scalars, subject, lambda other: _is_text(other, UNIT)))
        suitable = (unit for unit in shared if find_unit(unit, quantity))
        return self.attribute(subject) or next(suitable, "")

    def texts(self, subject: Variable, count: int, pattern: re.Pattern[str]) -> list[str]:
        """Find so many texts under such a name: a vector of them, or one list with commas."""
        for vector in self.columns(subject, count, pattern):
            if not vector.is_numeric:
                return [text.strip() for text in as_text(vector.load()).ravel().tolist()]
        stated = _nearest(self._scalars, subject, lambda other: _is_text(other, pattern))
        lists = (re.split(r" *[,;\t] *", _text(other)) for other in stated)
        return next((texts for texts in lists if len(texts) == count), [])

    def columns(self, subject: Variable, length: int, pattern: re.Pattern[str]) -> list[Variable]:
        """Find the vectors of this length and of such a name."""
        return _nearest(
            self._vectors, subject, lambda other: other.size == length and _is_named(other, pattern)
        )

    def check_not_stacked(self, subject: Variable, sizes: dict[str, int]) -> None:
        """Refuse an array that has a label for each place along another axis than time."""
        for size in set(sizes.values()) - {sizes["time"]}:
            for labels in self.columns(subject, size, _LABEL):
                if "channel" not in sizes or labels.is_numeric:
                    raise CaptureError(
                        f"{subject} stacks many recordings, as {labels} shows. {ONE_RECORDING}"
                    )

    def check_not_joined(
        self, subject: Variable, length: int, exempt: Sequence[Variable] = ()
    ) -> None:
        """Refuse an array whose rows are of several people, trials or devices."""
        for column in self.changing(subject, length, _RECORDING):
            if column not in exempt:
                raise CaptureError(
                    f"{subject} joins several recordings, as {column.name} changes from row to "
                    f"row. {ONE_RECORDING}"
                )

    def changing(self, subject: Variable, length: int, pattern: re.Pattern[str]) -> list[Variable]:
        """Find the vectors of this length and of such a name that have more than one value."""
        columns = self.columns(subject, length, pattern)
        return [column for column in columns if len(np.unique(column.load())) > 1]


def _nearest(
    by_group: _ByGroup, subject: Variable, is_wanted: Callable[[Variable], bool]
) -> list[Variable]:
    """Find the wanted variables among the subject's attributes, else in its group, else above.

    Those named for the subject's quantity come first, and those for another are never taken.
    """
    for depth in range(len(subject.path), -1, -1):
        wanted = list(filter(is_wanted, by_group[subject.path[:depth]]))
        for quantity in (quantity_of(subject), ""):
            matches = [other for other in wanted if quantity_of(other) == quantity]
            if matches:
                return matches
    return []


def quantity_of(variable: Variable) -> str:
    """Return the inertial quantity that a variable's name gives, or else its nearest group's."""
    return quantity_in_label(variable.label, variable.path[:-1])


def quantity_in_label(label: str, groups: Sequence[str] = ()) -> str:
    words = parse_heading(label).words
    names = " ".join(words), *reversed(groups)
    by_initial = _QUANTITY_BY_INITIAL.get(words[0], "") if words[1:] in _AXES else ""
    return next(filter(None, map(quantity_in_name, names)), by_initial)


def is_time(variable: Variable) -> bool:
    if not variable.is_vector or variable.dtype.kind in "cb":
        return False
    is_named_so = parse_heading(variable.label).is_time or _is_named(variable, _TIME)
    return is_named_so or variable.dtype.kind in "Mm"


def has_axes(variables: Sequence[Variable]) -> bool:
    """Whether they are named as a sensor's x, y and z."""
    return {parse_heading(variable.label).axis for variable in variables} >= {"x", "y", "z"}


def as_text(values: Array) -> Array:
    """Decode bytes, and replace codes that are no character."""
    if values.dtype.kind == "S":
        return np.strings.decode(values, errors="replace")
    codes = np.ascontiguousarray(values).view(f"{values.dtype.str[0]}u4")
    is_character = (codes < 0xD800) | ((codes > 0xDFFF) & (codes < 0x110000))
    if is_character.all():
        return values
    return np.where(is_character, codes, ord("?")).astype(codes.dtype).view(values.dtype)


def _is_named(variable: Variable, pattern: re.Pattern[str]) -> bool:
    """Whether this is its name, whatever its case and separators, and without a quantity."""
    words = split_words(variable.label)
    name = "".join(word for word in words if word not in QUANTITY_BY_WORD and word != "csi")
    return bool(pattern.fullmatch(name)) and variable.dtype.kind in "iufUS"


def _is_text(variable: Variable, pattern: re.Pattern[str]) -> bool:
    return variable.dtype.kind in "US" and _is_named(variable, pattern)


def _text(scalar: Variable) -> str:
    values = scalar.load()
    return str((values if scalar.is_numeric else as_text(values)).item()).strip()

"""Which columns of a table are the axes of which sensor."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from harflow.captures.capture import CaptureError, Hints, stream_name
from harflow.captures.tables.columns import Axes, Heading, find_axes, quantity_named
from harflow.captures.tables.delimited import Numbers, Row
from harflow.captures.tables.units import INERTIAL, find_unit, gravity_unit
from harflow.core.notes import note


def find(
    headings: Sequence[Heading], columns: list[int], rows: Sequence[Row], name: str, hints: Hints
) -> dict[str, Axes]:
    """The sets of axes that the manifest asks for, by the name of their stream. Maybe none.

    The headings say what a set measures. Failing them the manifest does, then a unit, then the
    file's name, and last gravity.
    """
    if hints.quantity == "raw":
        return {}
    found = find_axes(headings)
    if known := [axes for axes in found if axes.quantity]:
        asked = [axes for axes in known if hints.quantity in ("", axes.quantity)]
        if not asked:
            raise CaptureError(
                f"the manifest says that it holds {hints.quantity}, but its headings say "
                f"{known[0].quantity}. Correct the manifest's quantity."
            )
        return _named(asked, hints)

    if not headings and len(columns) >= 3 * len(hints.units) > 3:
        return _named(_by_units(columns, hints), hints)
    axes = _only_set(found, headings, columns)
    quantity = axes and _quantity(axes, rows, name, hints, alone=len(columns) == 3 or bool(found))
    if axes and quantity in INERTIAL:
        note(
            "three columns that name no axis were taken as x, y and z", bool(headings) > bool(found)
        )
        note(
            "columns after the first three readings were left out", 0 if found else len(columns) - 3
        )
        return _named([replace(axes, quantity=quantity)], hints)
    if hints.quantity:
        raise CaptureError(
            f"its columns are not named as the axes of {hints.quantity}. Give them headings, such "
            "as time (s), acc x (g), acc y (g), acc z (g), or correct the manifest's quantity."
        )
    return {}


def _by_units(columns: list[int], hints: Hints) -> list[Axes]:
    """Without headings, the manifest's units go with the columns in threes."""
    note("columns without headings were matched to the manifest's units, three to each")
    units = [(text, unit) for text in hints.units if (unit := find_unit(text))]
    return [
        Axes(tuple(columns[3 * index : 3 * index + 3]), unit.quantity, text)
        for index, (text, unit) in enumerate(units)
    ]


def _only_set(found: list[Axes], headings: Sequence[Heading], columns: list[int]) -> Axes | None:
    """The three columns that could be one sensor's."""
    if found:
        is_quaternion = any(heading.words[-1:] == ("w",) for heading in headings)
        return found[0] if len(found) == 1 and not is_quaternion else None
    if not headings:
        return Axes(tuple(columns[:3])) if len(columns) >= 3 else None
    if len(columns) != 3 or any(heading.axis for heading in headings):
        return None
    return Axes(tuple(columns), unit=headings[columns[0]].unit)


def _quantity(axes: Axes, rows: Sequence[Row], name: str, hints: Hints, alone: bool) -> str:
    """Among more columns without headings, only gravity shows which are a sensor's."""
    units = filter(None, map(find_unit, (axes.unit, *hints.units)))
    stated = hints.quantity or next((unit.quantity for unit in units), "")
    if alone and (stated or axes.unit):
        return stated
    if alone and (named := quantity_named(PurePosixPath(name).name)):
        note(f"its columns name no quantity; the file's name says {named}")
        return named
    if stated in ("", "acc") and gravity_unit(Numbers().read(rows, axes.columns)):
        note("its columns name no quantity; gravity shows them to be acceleration")
        return "acc"
    return ""


def _named(sensors: list[Axes], hints: Hints) -> dict[str, Axes]:
    """The manifest names the sensor. The headings do if it does not, or if there are several."""
    named = {}
    for axes in sensors:
        alone = sum(other.quantity == axes.quantity for other in sensors) == 1
        parts = [hints.sensor] if hints.sensor and alone else [hints.sensor, axes.qualifier]
        name = stream_name(axes.quantity, *(parts if any(parts) else ["imu"]))
        if name in named:
            raise CaptureError(f"two sets of its columns are both {name}. Give them headings.")
        named[name] = axes
    return dict(sorted(named.items()))

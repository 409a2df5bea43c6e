"""Which columns of a table are the axes of which sensor."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from harflow.captures.capture import CaptureError, ReadOptions, stream_name
from harflow.captures.tables.columns import Axes, Heading, find_axes, quantity_named
from harflow.captures.tables.delimited import Numbers, Row
from harflow.captures.tables.units import INERTIAL, find_unit, gravity_unit
from harflow.core.warnings import warn


def find(
    headings: Sequence[Heading],
    columns: list[int],
    rows: Sequence[Row],
    name: str,
    options: ReadOptions,
) -> dict[str, Axes]:
    """The sets of axes that the manifest asks for, by the name of their stream. Maybe none.

    The headings say what a set measures. Failing them the manifest does, then a unit, then the
    file's name, and last gravity.
    """
    if options.quantity == "raw":
        return {}
    found = find_axes(headings)
    if known := [axes for axes in found if axes.quantity]:
        asked = [axes for axes in known if options.quantity in ("", axes.quantity)]
        if not asked:
            raise CaptureError(
                f"the manifest says that it holds {options.quantity}, but its headings say "
                f"{known[0].quantity}. Correct the manifest's quantity."
            )
        return _named(asked, options)

    if not headings and len(columns) >= 3 * len(options.units) > 3:
        return _named(_by_units(columns, options), options)
    axes = _only_set(found, headings, columns)
    quantity = axes and _quantity(axes, rows, name, options, alone=len(columns) == 3 or bool(found))
    if axes and quantity in INERTIAL:
        warn(
            "three columns that name no axis were taken as x, y and z", bool(headings) > bool(found)
        )
        warn(
            "columns after the first three readings were left out", 0 if found else len(columns) - 3
        )
        return _named([replace(axes, quantity=quantity)], options)
    if options.quantity:
        raise CaptureError(
            f"its columns are not named as the axes of {options.quantity}. Give them headings, such "
            "as time (s), acc x (g), acc y (g), acc z (g), or correct the manifest's quantity."
        )
    return {}


def _by_units(columns: list[int], options: ReadOptions) -> list[Axes]:
    """Without headings, the manifest's units go with the columns in threes."""
    warn("columns without headings were matched to the manifest's units, three to each")
    units = [(text, unit) for text in options.units if (unit := find_unit(text))]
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


def _quantity(axes: Axes, rows: Sequence[Row], name: str, options: ReadOptions, alone: bool) -> str:
    """Among more columns without headings, only gravity shows which are a sensor's."""
    units = filter(None, map(find_unit, (axes.unit, *options.units)))
    stated = options.quantity or next((unit.quantity for unit in units), "")
    if alone and (stated or axes.unit):
        return stated
    if alone and (named := quantity_named(PurePosixPath(name).name)):
        warn(f"its columns name no quantity; the file's name says {named}")
        return named
    if stated in ("", "acc") and gravity_unit(Numbers().read(rows, axes.columns)):
        warn("its columns name no quantity; gravity shows them to be acceleration")
        return "acc"
    return ""


def _named(sensors: list[Axes], options: ReadOptions) -> dict[str, Axes]:
    """The manifest names the sensor. The headings do if it does not, or if there are several."""
    named = {}
    for axes in sensors:
        alone = sum(other.quantity == axes.quantity for other in sensors) == 1
        parts = [options.sensor] if options.sensor and alone else [options.sensor, axes.qualifier]
        name = stream_name(axes.quantity, *(parts if any(parts) else ["imu"]))
        if name in named:
            raise CaptureError(f"two sets of its columns are both {name}. Give them headings.")
        named[name] = axes
    return dict(sorted(named.items()))

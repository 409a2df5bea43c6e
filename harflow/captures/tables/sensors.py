"""Decide which columns of a table are the axes of which sensor."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from harflow.captures.capture import CaptureError, ReadOptions, stream_name
from harflow.captures.tables.columns import Axes, Heading, find_axes, quantity_in_name
from harflow.captures.tables.delimited import NumberParser, Row
from harflow.captures.tables.units import find_unit, gravity_unit
from harflow.core.streams import INERTIAL
from harflow.core.warnings import warn


def find_sensors(
    headings: Sequence[Heading],
    columns: list[int],
    rows: Sequence[Row],
    file_name: str,
    options: ReadOptions,
) -> dict[str, Axes]:
    """Return the sets of axes that the read options ask for, by stream name. There may be none.

    A set's quantity comes from the headings. Failing them it comes from the manifest, then a unit,
    then the file's name, and last gravity.
    """
    if options.quantity == "raw":
        return {}
    axis_sets = find_axes(headings)
    identified = [axes for axes in axis_sets if axes.quantity]
    if identified:
        requested = [axes for axes in identified if options.quantity in ("", axes.quantity)]
        if not requested:
            raise CaptureError(
                f"the manifest says that it holds {options.quantity}, but its headings say "
                f"{identified[0].quantity}. Correct the manifest's quantity."
            )
        return _by_stream_name(requested, options)

    if not headings and len(columns) >= 3 * len(options.units) > 3:
        return _by_stream_name(_axes_from_units(columns, options), options)
    axes = _single_axis_set(axis_sets, headings, columns)
    is_only_set = len(columns) == 3 or bool(axis_sets)
    quantity = axes and _infer_quantity(axes, rows, file_name, options, is_only_set)
    if axes and quantity in INERTIAL:
        warn(
            "three columns that name no axis were taken as x, y and z",
            bool(headings) > bool(axis_sets),
        )
        warn(
            "columns after the first three readings were left out",
            0 if axis_sets else len(columns) - 3,
        )
        return _by_stream_name([replace(axes, quantity=quantity)], options)
    if options.quantity:
        raise CaptureError(
            f"its columns are not named as the axes of {options.quantity}. Give them headings, "
            "such as time (s), acc x (g), acc y (g), acc z (g), or correct the manifest's quantity."
        )
    return {}


def _axes_from_units(columns: list[int], options: ReadOptions) -> list[Axes]:
    """Match columns without headings to the manifest's units, three columns to each."""
    warn("columns without headings were matched to the manifest's units, three to each")
    parsed = ((text, find_unit(text)) for text in options.units)
    units = [(text, unit) for text, unit in parsed if unit]
    return [
        Axes(tuple(columns[3 * index : 3 * index + 3]), unit.quantity, text)
        for index, (text, unit) in enumerate(units)
    ]


def _single_axis_set(
    axis_sets: list[Axes], headings: Sequence[Heading], columns: list[int]
) -> Axes | None:
    """Return the three columns that could be one sensor's, if there is just one such set."""
    if axis_sets:
        is_quaternion = any(heading.words[-1:] == ("w",) for heading in headings)
        return axis_sets[0] if len(axis_sets) == 1 and not is_quaternion else None
    if not headings:
        return Axes(tuple(columns[:3])) if len(columns) >= 3 else None
    if len(columns) != 3 or any(heading.axis for heading in headings):
        return None
    return Axes(tuple(columns), unit=headings[columns[0]].unit)


def _infer_quantity(
    axes: Axes, rows: Sequence[Row], file_name: str, options: ReadOptions, is_only_set: bool
) -> str:
    """Infer the quantity of axes whose headings name none.

    Among further columns without headings, only gravity shows which are a sensor's.
    """
    units = filter(None, map(find_unit, (axes.unit, *options.units)))
    stated = options.quantity or next((unit.quantity for unit in units), "")
    if is_only_set and (stated or axes.unit):
        return stated
    from_file_name = quantity_in_name(PurePosixPath(file_name).name)
    if is_only_set and from_file_name:
        warn(f"its columns name no quantity; the file's name says {from_file_name}")
        return from_file_name
    if stated in ("", "acc") and gravity_unit(NumberParser().read(rows, axes.columns)):
        warn("its columns name no quantity; gravity shows them to be acceleration")
        return "acc"
    return ""


def _by_stream_name(axis_sets: list[Axes], options: ReadOptions) -> dict[str, Axes]:
    """Give each set of axes its stream name.

    The manifest names the sensor. The headings do if it does not, or if there are several.
    """
    by_name = {}
    for axes in axis_sets:
        is_unique = sum(other.quantity == axes.quantity for other in axis_sets) == 1
        parts = (
            [options.sensor] if options.sensor and is_unique else [options.sensor, axes.qualifier]
        )
        name = stream_name(axes.quantity, *(parts if any(parts) else ["imu"]))
        if name in by_name:
            raise CaptureError(f"two sets of its columns are both {name}. Give them headings.")
        by_name[name] = axes
    return dict(sorted(by_name.items()))

"""Plain tables of inertial readings, with a time column or a stated rate."""

from dataclasses import replace

import numpy as np

from harflow.captures import timestamps
from harflow.captures.capture import Capture, CaptureError, Hints, stream_name
from harflow.captures.columns import Axes, find_axes
from harflow.captures.delimited import numbers
from harflow.captures.inertial import gather, inertial_stream
from harflow.captures.layout import Layout, find_layout, find_separator
from harflow.captures.timestamps import Stamps
from harflow.captures.units import UNIT_NAMES, Unit, find_unit, infer_unit
from harflow.core.notes import listening, note
from harflow.core.streams import FloatArray
from harflow.core.text import decode


def recognises(content: bytes) -> bool:
    text = decode(content)
    return "\0" not in text[:4096] and find_separator(text) is not None


def read(content: bytes, hints: Hints) -> Capture:
    """A stream for each set of x, y and z columns."""
    layout = find_layout(decode(content))
    time_column = _time_column(layout)
    sensors = _name_streams(_sensors(layout, time_column, hints), hints)
    # Read together, as a comma in one column bears on what a point means in another.
    columns = [column for axes in sensors.values() for column in axes.columns]
    if time_column is not None and not timestamps.is_text(layout.rows, time_column):
        columns.append(time_column)
    values = dict(zip(columns, numbers(layout.rows, columns).T, strict=True))
    stamps = _stamps(layout, time_column, values, hints)
    streams, faults = [], {}
    for name, axes in sensors.items():
        xyz = np.column_stack([values[column] for column in axes.columns])
        try:
            with listening(name):
                unit = _unit(axes, xyz, hints)
                streams.append(inertial_stream(name, stamps.seconds, xyz, unit, hints.rate_hz))
        except CaptureError as fault:
            faults[name] = fault
    return gather(streams, faults, stamps.absolute)


def _time_column(layout: Layout) -> int | None:
    if layout.headings:
        return next((i for i, heading in enumerate(layout.headings) if heading.is_time), None)
    return 0 if layout.width == 4 else None


def _stamps(
    layout: Layout, column: int | None, values: dict[int, FloatArray], hints: Hints
) -> Stamps:
    if column is None:
        if hints.rate_hz is None:
            raise CaptureError(
                "it has no time column, and the manifest gives no rate for it. "
                "Add a rate_hz column to the manifest."
            )
        return Stamps(np.arange(len(layout.rows)) / hints.rate_hz, absolute=False)
    if column not in values:
        return timestamps.from_text(layout.rows, column)
    if not layout.headings and np.sum(np.diff(values[column]) < 0) > len(layout.rows) / 5:
        raise CaptureError(
            "it has four columns and no headings, and the first is not time. Add headings, "
            "such as time,x,y,z."
        )
    unit = layout.headings[column].unit if layout.headings else ""
    return timestamps.from_counts(values[column], unit, hints.rate_hz)


def _sensors(layout: Layout, time_column: int | None, hints: Hints) -> list[Axes]:
    """The sets of axes that the manifest asks for, each with its quantity."""
    found = find_axes(layout.headings)
    if not found:
        others = tuple(column for column in range(layout.width) if column != time_column)
        if len(others) != 3 or any(heading.axis for heading in layout.headings):
            raise CaptureError(
                "its columns are not named as the axes of a sensor. Give them headings, such as "
                "time (s), acc x (g), acc y (g), acc z (g)."
            )
        if layout.headings:
            note("three columns that name no axis were taken as x, y and z")
        found = [Axes(others, unit=layout.headings[others[0]].unit if layout.headings else "")]

    named = [axes for axes in found if axes.quantity and hints.quantity in ("", axes.quantity)]
    if named:
        return named
    if found[0].quantity:
        raise CaptureError(
            f"the manifest says that it holds {hints.quantity}, but its headings say "
            f"{found[0].quantity}. Correct the manifest's quantity."
        )
    units = filter(None, map(find_unit, (found[0].unit, *hints.units)))
    quantity = hints.quantity or next((unit.quantity for unit in units), "")
    if quantity not in ("acc", "gyro", "mag") or len(found) > 1:
        raise CaptureError(
            "nothing says what its columns measure. Add a quantity column (acc, gyro or mag) to "
            "the manifest, or name the quantity in the headings."
        )
    return [replace(found[0], quantity=quantity)]


def _name_streams(sensors: list[Axes], hints: Hints) -> dict[str, Axes]:
    """The manifest names the sensor. The headings do if it does not, or if there are several."""
    named = {}
    for axes in sensors:
        alone = sum(other.quantity == axes.quantity for other in sensors) == 1
        parts = [hints.sensor] if hints.sensor and alone else [hints.sensor, axes.qualifier]
        named[stream_name(axes.quantity, *(parts if any(parts) else ["imu"]))] = axes
    return named


def _unit(axes: Axes, xyz: FloatArray, hints: Hints) -> Unit:
    in_file = find_unit(axes.unit, axes.quantity)
    # Among several units "g" is gravity; for a file of one quantity it may be gauss.
    candidates = (find_unit(text, hints.quantity) for text in hints.units)
    stated = next((unit for unit in candidates if unit and unit.quantity == axes.quantity), None)
    if in_file and stated and in_file != stated:
        raise CaptureError(
            f"its {axes.quantity} headings say {axes.unit}, but the manifest gives another unit. "
            "Correct one of them."
        )
    if unit := in_file or stated:
        return unit
    if axes.unit:
        raise CaptureError(
            f"'{axes.unit}' is no known unit of {axes.quantity}. Add a unit column to the "
            f"manifest, with one of {UNIT_NAMES}"
        )
    present = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(present):
        raise CaptureError(f"its {axes.quantity} columns are empty. Check the export.")
    return infer_unit(present, axes.quantity)

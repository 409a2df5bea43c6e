"""Any table of readings, with a time column or a stated rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harflow.captures.assembly import gather, stamped
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables import sensors, timestamps
from harflow.captures.tables.columns import Heading
from harflow.captures.tables.delimited import Numbers, Row, is_missing, is_number
from harflow.captures.tables.layout import Layout, find_dialect, find_layout
from harflow.captures.tables.timestamps import Stamps
from harflow.captures.tables.units import ARBITRARY, choose_unit, in_si
from harflow.captures.tables.vendors import find_vendor, stated_rate_hz
from harflow.core.streams import FloatArray
from harflow.core.warnings import collect_warnings, warn

_UNNAMED = Heading((), "")


def recognises(file: File) -> bool:
    if "\0" in file.opening[:4096]:
        return False
    # A text with no line break in its head is taken too, to be refused for that.
    return find_dialect(file.opening) is not None or len(file.opening.partition("\n")[0]) > 10**5


def read(file: File, options: ReadOptions) -> Capture:
    """A stream for each set of x, y and z columns, or else one of all its columns of numbers."""
    layout = find_layout(file.text())
    vendor = find_vendor(layout.preamble, options.format)
    rate_hz = options.rate_hz or stated_rate_hz(layout.preamble)
    rows = layout.first_rows()
    time_column = timestamps.find_time_column(layout, rows, rate_hz)
    if time_column is None and rate_hz is None:
        raise CaptureError(
            "it has no time column, and the manifest gives no rate for it. "
            "Add a rate_hz column to the manifest."
        )
    others = _readings(layout, rows, time_column)
    found = sensors.find(layout.headings, others, rows, file.name, options)
    columns = [column for axes in found.values() for column in axes.columns] or others
    values, stamps = _read_columns(layout, columns, time_column, rate_hz)
    clock = UNIX if stamps.absolute else vendor.name if vendor.one_clock else ""
    if not found:
        names = [" ".join(layout.headings[c].words) if layout.headings else "" for c in columns]
        return replace(_raw(names, stamps, values, options, rate_hz, clock), format=vendor.name)

    streams, faults = [], {}
    for (name, axes), xyz in zip(found.items(), np.hsplit(values, len(found)), strict=True):
        try:
            with collect_warnings(name):
                unit = choose_unit(
                    axes.quantity, axes.unit, xyz, options, vendor.units.get(axes.quantity, "")
                )
                streams.append(in_si(name, stamps.seconds, xyz, unit))
        except CaptureError as fault:
            faults[name] = fault
    return replace(gather(streams, rate_hz, clock, faults), format=vendor.name)


def _readings(layout: Layout, rows: Sequence[Row], time_column: int | None) -> list[int]:
    """The columns that may hold readings: not time, a count of rows, or words."""
    columns = []
    for column in range(layout.width):
        heading = layout.headings[column] if layout.headings else None
        if heading and (heading.is_time or heading.is_counter or not heading.words):
            continue
        cells = [row.cells[column] for row in rows[:100] if not is_missing(row.cells[column])]
        if column != time_column and any(map(is_number, cells)):
            columns.append(column)
    if not columns:
        raise CaptureError("it has no column of readings. Check the export.")
    return columns


def _read_columns(
    layout: Layout, columns: list[int], time_column: int | None, rate_hz: float | None
) -> tuple[FloatArray, Stamps]:
    # Time is read with the rest, as a comma in one column bears on what a point means in another.
    numbers, blocks = Numbers(), []
    plain = numbers.read_plain(layout.body, layout.dialect.separator, layout.width)
    if plain is not None:
        blocks.append(plain[:, columns if time_column is None else [*columns, time_column]])
    as_text = (
        plain is None
        and time_column is not None
        and timestamps.is_text(layout.first_rows(), time_column)
    )
    for rows in layout.blocks() if plain is None else ():
        if time_column is None:
            blocks.append(numbers.read(rows, columns))
        elif as_text:
            dates = timestamps.from_text(rows, time_column)
            blocks.append(np.column_stack([numbers.read(rows, columns), dates]))
        else:
            blocks.append(numbers.read(rows, [*columns, time_column]))
    values = np.concatenate(blocks)
    if time_column is None:
        assert rate_hz is not None
        return values, Stamps(np.arange(len(values)) / rate_hz, absolute=False)
    if as_text:
        return values[:, :-1], timestamps.from_dates(values[:, -1])
    heading = layout.headings[time_column] if layout.headings else _UNNAMED
    return values[:, :-1], timestamps.from_counts(values[:, -1], heading, rate_hz)


def _raw(
    names: list[str],
    stamps: Stamps,
    values: FloatArray,
    options: ReadOptions,
    rate_hz: float | None,
    clock: str,
) -> Capture:
    """Columns that no unit is known for, as they are. The manifest has to ask for them."""
    channels = [name.replace(" ", "_") for name in names]
    if not all(channels) or len(set(channels)) < len(channels):
        channels = [f"column{number}" for number in range(1, len(names) + 1)]
    warn("the values are as the file has them, and not in SI units", options.quantity == "raw")
    name = stream_name("raw", options.sensor or "sensor")
    stream = stamped(name, ARBITRARY, stamps.seconds, values, channels=tuple(channels))
    capture = gather([stream], rate_hz, clock)
    if options.quantity:
        return capture
    defect = (
        "nothing says what its columns measure. Name the quantity in the headings, or add a "
        "quantity column to the manifest: acc, gyro, mag, or raw to take them as they are."
    )
    return replace(capture, defect=defect)

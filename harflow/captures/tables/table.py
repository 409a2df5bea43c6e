"""Any table of readings, with a time column or a stated rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.captures.tables import sensors, timestamps
from harflow.captures.tables.columns import Heading
from harflow.captures.tables.delimited import NumberParser, Row, is_missing, is_number
from harflow.captures.tables.layout import Layout, find_dialect, find_layout
from harflow.captures.tables.timestamps import Timestamps
from harflow.captures.tables.units import ARBITRARY_UNIT, choose_unit, si_stream
from harflow.captures.tables.vendors import find_vendor, stated_rate_hz
from harflow.core.streams import FloatArray
from harflow.core.warnings import collect_warnings, warn

_EMPTY_HEADING = Heading((), "")


def recognises(file: File) -> bool:
    if "\0" in file.head_text[:4096]:
        return False
    # A text with no line break in its head is taken too, to be refused for that.
    return (
        find_dialect(file.head_text) is not None or len(file.head_text.partition("\n")[0]) > 10**5
    )


def read(file: File, options: ReadOptions) -> Capture:
    """Read a stream for each set of x, y and z columns, or else one of all numeric columns."""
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
    reading_columns = _reading_columns(layout, rows, time_column)
    axes_by_stream = sensors.find_sensors(
        layout.headings, reading_columns, rows, file.name, options
    )
    columns = [
        column for axes in axes_by_stream.values() for column in axes.columns
    ] or reading_columns
    values, times = _read_columns(layout, columns, time_column, rate_hz)
    clock = UNIX if times.absolute else vendor.name if vendor.shares_clock else ""
    if not axes_by_stream:
        names = [
            " ".join(layout.headings[column].words) if layout.headings else "" for column in columns
        ]
        return replace(
            _raw_capture(names, times, values, options, rate_hz, clock), format=vendor.name
        )

    streams = []
    errors = {}
    for (name, axes), xyz in zip(
        axes_by_stream.items(), np.hsplit(values, len(axes_by_stream)), strict=True
    ):
        try:
            with collect_warnings(name):
                unit = choose_unit(
                    axes.quantity, axes.unit, xyz, options, vendor.units.get(axes.quantity, "")
                )
                streams.append(si_stream(name, times.seconds, xyz, unit))
        except CaptureError as error:
            errors[name] = error
    return replace(assemble_capture(streams, rate_hz, clock, errors), format=vendor.name)


def _reading_columns(layout: Layout, rows: Sequence[Row], time_column: int | None) -> list[int]:
    """List the columns that may hold readings: not time, a row counter, or text."""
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
) -> tuple[FloatArray, Timestamps]:
    # Time is read with the rest, as a comma in one column bears on what a point means in another.
    parser = NumberParser()
    blocks = []
    plain_table = parser.read_plain(
        layout.text, layout.dialect.separator, layout.width, layout.body_start
    )
    if plain_table is not None:
        blocks.append(plain_table[:, columns if time_column is None else [*columns, time_column]])
    has_text_times = (
        plain_table is None
        and time_column is not None
        and timestamps.is_text(layout.first_rows(), time_column)
    )
    for rows in layout.blocks() if plain_table is None else ():
        if time_column is None:
            blocks.append(parser.read(rows, columns))
        elif has_text_times:
            dates = timestamps.from_text(rows, time_column)
            blocks.append(np.column_stack([parser.read(rows, columns), dates]))
        else:
            blocks.append(parser.read(rows, [*columns, time_column]))
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    if time_column is None:
        assert rate_hz is not None
        return values, Timestamps(np.arange(len(values)) / rate_hz, absolute=False)
    if has_text_times:
        return values[:, :-1], timestamps.from_dates(values[:, -1])
    heading = layout.headings[time_column] if layout.headings else _EMPTY_HEADING
    return values[:, :-1], timestamps.from_counts(values[:, -1], heading, rate_hz)


def _raw_capture(
    names: list[str],
    times: Timestamps,
    values: FloatArray,
    options: ReadOptions,
    rate_hz: float | None,
    clock: str,
) -> Capture:
    """Make one raw stream of columns with no known unit.

    The capture has a defect unless the manifest asks for raw values.
    """
    channels = [name.replace(" ", "_") for name in names]
    if not all(channels) or len(set(channels)) < len(channels):
        channels = [f"column{number}" for number in range(1, len(names) + 1)]
    warn("the values are as the file has them, and not in SI units", options.quantity == "raw")
    name = stream_name("raw", options.sensor or "sensor")
    stream = timestamped_stream(
        name, ARBITRARY_UNIT, times.seconds, values, channels=tuple(channels)
    )
    capture = assemble_capture([stream], rate_hz, clock)
    if options.quantity:
        return capture
    defect = (
        "nothing says what its columns measure. Name the quantity in the headings, or add a "
        "quantity column to the manifest: acc, gyro, mag, or raw to take them as they are."
    )
    return replace(capture, defect=defect)

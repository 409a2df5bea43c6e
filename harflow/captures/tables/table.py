"""Any table of readings, with a time column or a stated rate."""

from dataclasses import replace

import numpy as np

from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.clock.stamps import Timestamps
from harflow.captures.files import File
from harflow.captures.tables import devices, sensor_logger, sensors, timestamps
from harflow.captures.tables.columns import Heading
from harflow.captures.tables.inertial import InertialReader
from harflow.captures.tables.layout import find_dialect, find_layout
from harflow.captures.tables.roles import Roles, find_roles
from harflow.captures.tables.samples import Samples, Table, date_by_calendar, read_samples
from harflow.captures.tables.text_table import TextTable
from harflow.captures.tables.titles import stated_rate_hz, stated_start
from harflow.captures.tables.units import ARBITRARY_UNIT
from harflow.captures.tables.vendors import Vendor, find_vendor
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import suppress_warnings, warn


def recognises(file: File) -> bool:
    head = file.head_text[:4096]
    if (
        "\0" in head
        and not head.replace("\0", "").replace("\n", "").replace("\t", "").isprintable()
    ):
        return False
    # A text with no line break in its head is taken too, to be refused for that.
    return (
        find_dialect(file.head_text) is not None or len(file.head_text.partition("\n")[0]) > 10**5
    )


def read(file: File, options: ReadOptions) -> Capture:
    layout = find_layout(file.text())
    vendor = find_vendor(layout.preamble, options.format)
    if vendor.name == "sensor_logger":
        vendor = sensor_logger.for_platform(vendor, file)
    return read_table(TextTable(layout), file.name, vendor, options)


def read_table(table: Table, name: str, vendor: Vendor, options: ReadOptions) -> Capture:
    """Read a stream for each device's x, y and z columns, or else one of all numeric columns."""
    rate_hz = options.rate_hz or stated_rate_hz(table.title)
    is_raw = options.quantity == "raw"
    roles = find_roles(table.headings, table.first_rows(), table.width, rate_hz, is_raw)
    if roles.time is None and rate_hz is None:
        raise CaptureError(
            "it has no time column, and the manifest gives no rate for it. "
            "Add a rate_hz column to the manifest."
        )
    axis_sets = vendor.adjust(sensors.find_axis_sets(table.headings, roles, options))
    axis_columns = [column for axes in axis_sets for column in axes.columns]
    columns = axis_columns if axis_sets and table.headings else roles.readings
    roles = replace(roles, labels=[label for label in roles.labels if label not in axis_columns])
    samples = read_samples(table, roles, columns, options.timezone)
    in_use = [columns.index(column) for column in axis_columns] or slice(None)
    readings = samples.values if axis_columns == columns else samples.values[:, in_use]
    rows_by_device = _split(samples, table, readings, (axis_columns or columns)[0], options)
    times = _times(table, roles, samples, rows_by_device, rate_hz, options.timezone)
    clock = times.clock or (vendor.name if vendor.shares_clock else "")
    if roles.time is not None and list(rows_by_device) == [""]:
        devices.check_single_device(times.seconds, readings)

    reader = InertialReader(axis_sets, name, table.title, vendor, options, rate_hz)
    for device, rows in rows_by_device.items() if axis_sets else ():
        reader.add(device, times.seconds[rows], readings[rows])
    if reader.has_sensors:
        capture = reader.assemble(clock)
        unused = len(set(columns) - set(axis_columns) - roles.bookkeeping)
        warn("columns after the first three readings were left out", unused)
    elif options.quantity and not is_raw:
        raise CaptureError(
            f"its columns are not named as the axes of {options.quantity}. Give them column "
            "headers, such as time (s), acc x (g), acc y (g), acc z (g), or correct the manifest's "
            "quantity."
        )
    else:
        headings = [table.headings[column] for column in columns] if table.headings else []
        capture = _raw_capture(
            headings, samples.values, times, rows_by_device, options, rate_hz, clock
        )
    return replace(capture, format=vendor.name)


def _split(
    samples: Samples, table: Table, readings: FloatArray, first_reading: int, options: ReadOptions
) -> dict[str, Array | slice]:
    """Return each device's rows, or only those of the device that the manifest names."""
    stamps = samples.stamps.seconds if isinstance(samples.stamps, Timestamps) else samples.stamps
    rows_by_device = devices.split_devices(
        samples.labels, table.headings, stamps, readings, first_reading
    )
    warn("the table holds several devices, and was split", len(rows_by_device) > 1)
    wanted = options.sensor.lower()
    return {"": rows_by_device[wanted]} if wanted in rows_by_device else rows_by_device


def _times(
    table: Table,
    roles: Roles,
    samples: Samples,
    rows_by_device: dict[str, Array | slice],
    rate_hz: float | None,
    timezone: str,
) -> Timestamps:
    """Return the time of each row. A device's steps, and not the table's, show the unit of time."""
    if isinstance(samples.stamps, Timestamps):
        return samples.stamps
    seconds = np.full(len(samples.values), np.nan)
    if roles.time is None or samples.stamps is None:
        assert rate_hz is not None
        start = stated_start(table.title, timezone)
        for rows in rows_by_device.values():
            is_whole = isinstance(rows, slice)
            numbers = table.sample_numbers(samples.lines) if is_whole else range(len(seconds[rows]))
            seconds[rows] = start.seconds[0] + np.asarray(numbers) / rate_hz
        return Timestamps(seconds, start.clock)
    heading = table.headings[roles.time] if table.headings else Heading((), "")
    for rows in rows_by_device.values():
        is_usable = np.isfinite(samples.stamps[rows]).sum() > 1 or len(rows_by_device) == 1
        if is_usable:
            seconds[rows], clock = timestamps.from_counts(
                samples.stamps[rows], heading, rate_hz, timezone
            )
    with suppress_warnings():
        return date_by_calendar(table, roles, Timestamps(seconds, clock), timezone)


def _raw_capture(
    headings: list[Heading],
    values: FloatArray,
    times: Timestamps,
    rows_by_device: dict[str, Array | slice],
    options: ReadOptions,
    rate_hz: float | None,
    clock: str,
) -> Capture:
    """Make a raw stream for each device, of columns with no known unit.

    The capture has a defect unless the manifest asks for raw values.
    """
    channels = tuple("_".join(heading.words) for heading in headings)
    if len(set(channels)) < values.shape[1]:
        channels = tuple(f"column{number}" for number in range(1, values.shape[1] + 1))
    warn("the values are as the file has them, and not in SI units", options.quantity == "raw")
    streams = [
        timestamped_stream(
            stream_name("raw", options.sensor or ("" if device else "sensor"), device),
            ARBITRARY_UNIT,
            times.seconds[rows],
            values[rows],
            channels=channels,
        )
        for device, rows in rows_by_device.items()
    ]
    capture = assemble_capture(streams, rate_hz, clock)
    if options.quantity:
        return capture
    defect = (
        "nothing says what its columns measure. Name the quantity in the column headers, or add a "
        "quantity column to the manifest: acc, gyro, mag, or raw to take them as they are."
    )
    return replace(capture, defect=defect)

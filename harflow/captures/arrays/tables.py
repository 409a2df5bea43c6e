"""Vectors and narrow matrices as tables, which mean what their CSV files would."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from harflow.captures import multipart
from harflow.captures.arrays import headings, matrices, times
from harflow.captures.arrays.context import Context, has_axes, is_time, quantity_of
from harflow.captures.arrays.notation import Axes
from harflow.captures.arrays.variables import MAX_ANTENNAS, Variable, check_sizes, listing
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables.columns import parse_heading
from harflow.captures.tables.frames import read_frame
from harflow.core.warnings import warn

# A table, and the rate that its file states.
_Table = tuple[pd.DataFrame, float | None]


def read(
    scope: Sequence[Variable], axes: Axes, context: Context, file_name: str, options: ReadOptions
) -> Capture:
    """Read the sensors among the variables in `scope`, or else its one matrix or table."""
    arrays = [variable for variable in scope if variable.is_matrix]
    groups = _vector_groups(scope)
    sensors = [array for array in arrays if matrices.is_sensor(array)]
    with_axes = [group for group in groups if has_axes(group)]
    if axes and len(arrays) != 1:
        raise _choose_one(arrays or scope)
    if sensors or (with_axes and not axes):
        warn("arrays that are not named after a sensor were left out", len(arrays) - len(sensors))
        arrays, groups = sensors, [] if axes else with_axes
        _check_distinct(arrays, groups)
    elif len(arrays) == 1:
        groups = []
    else:
        groups = [group for group in groups if group[0].size == groups[0][0].size]
        if arrays or len(groups) != 1:
            raise _choose_one(arrays or scope)
    check_sizes([*arrays, *(vector for group in groups for vector in group)])

    frames = [(matrices.as_frame(array, axes, context, options), array) for array in arrays]
    frames += [(_as_frame(group, context, options), _first_reading(group)) for group in groups]
    tables: dict[str, _Table] = {}
    for frame, variable in frames:
        _add(tables, variable.name, frame, options.rate_hz or context.rate_hz(variable))
    _doubt_shared_rate(list(tables.values()))

    def read_table(part: File, options: ReadOptions) -> Capture:
        frame, rate_hz = tables[part.name]
        return replace(read_frame(frame, file_name, replace(options, rate_hz=rate_hz)), format="")

    parts = [File.from_bytes(name, b"") for name in tables]
    if len(parts) == 1:
        return read_table(parts[0], options)
    return multipart.read(parts, options, read_table)


def _vector_groups(scope: Sequence[Variable]) -> list[list[Variable]]:
    """Gather the vectors of one group and length, the longest first, if any is of readings.

    A quantity that has times of its own, such as `t_gyro`, is a table of its own.
    """
    vectors = [
        variable
        for variable in scope
        if variable.is_vector and variable.size > MAX_ANTENNAS and variable.dtype.kind != "V"
    ]
    timed = {quantity_of(vector) for vector in vectors if is_time(vector)}
    groups = defaultdict(list)
    for vector in vectors:
        own_clock = quantity_of(vector) if quantity_of(vector) in timed else ""
        groups[vector.path[:-1], vector.size, own_clock].append(vector)
    with_readings = [group for group in groups.values() if any(map(_is_reading, group))]
    return sorted(with_readings, key=lambda group: -group[0].size)


def _is_reading(vector: Variable) -> bool:
    return vector.is_numeric and not is_time(vector)


def _first_reading(group: Sequence[Variable]) -> Variable:
    readings = list(filter(_is_reading, group))
    return next((vector for vector in readings if parse_heading(vector.label).axis), readings[0])


def _check_distinct(arrays: Sequence[Variable], groups: Sequence[Sequence[Variable]]) -> None:
    """Refuse two of one quantity: they may be two sensors, or just as well two recordings."""
    variables = [*arrays, *map(_first_reading, groups)]
    quantities = list(map(quantity_of, variables))
    if len(variables) > 1 and (not all(quantities) or len(set(quantities)) < len(quantities)):
        raise _choose_one(variables)


def _choose_one(variables: Sequence[Variable]) -> CaptureError:
    first = max(variables, key=lambda variable: variable.size)
    groups = {variable.path[:-1] for variable in variables}
    example = "/".join(first.path[:-1]) if len(groups) > 1 else ""
    return CaptureError(
        f"it is not clear which of these is the recording: {listing(variables)}. Add a variable "
        f"column to the manifest, with the name of an array or a group, such as "
        f"{example or first.name}."
    )


def _as_frame(group: Sequence[Variable], context: Context, options: ReadOptions) -> pd.DataFrame:
    """Make a table of vectors, with the nearest times if none of them is."""
    reading = _first_reading(group)
    if any(vector.dtype.kind == "c" for vector in group):
        raise CaptureError(
            "it holds complex values, but no array with axes of time and subcarriers: "
            f"{listing(group)}. Save the CSI as one such array."
        )
    context.check_not_joined(reading, reading.size, exempt=group)
    clocks = sorted(filter(is_time, group), key=lambda time: not parse_heading(time.label).is_time)
    others = [vector for vector in group if not is_time(vector)]
    if all(vector.label.isdecimal() for vector in others):
        values = pd.concat([times.column(vector, context) for vector in others], axis=1).to_numpy()
        return matrices.numbered_frame(values, reading, context, options)
    columns = [
        times.column(clock, context) for clock in clocks or context.times(reading, reading.size)
    ]
    columns += [
        times.column(vector, context).rename(headings.complete(vector.label, vector, context))
        for vector in others
    ]
    return pd.concat(columns, axis=1)


def _add(tables: dict[str, _Table], name: str, frame: pd.DataFrame, rate_hz: float | None) -> None:
    """Add a table, or join it to one of the same samples, so that its sensors are read together."""
    for other_name, (other, other_rate_hz) in tables.items():
        shared = frame.columns.intersection(other.columns)
        has_same_clock = _time_headings(frame) == _time_headings(other) == list(shared)
        is_alike = (len(frame), rate_hz) == (len(other), other_rate_hz) and has_same_clock
        if is_alike and frame[shared].equals(other[shared]):
            tables[other_name] = pd.concat([other, frame.drop(columns=shared)], axis=1), rate_hz
            return
    tables[name] = frame, rate_hz


def _doubt_shared_rate(tables: Sequence[_Table]) -> None:
    """Sensors that were recorded together last about as long."""
    durations_s = [
        len(frame) / rate_hz for frame, rate_hz in tables if rate_hz and not _time_headings(frame)
    ]
    warn(
        "arrays of different lengths were read at one rate; if their rates differ, list the file "
        "once for each, with its variable and rate_hz",
        bool(durations_s) and max(durations_s) > 1.2 * min(durations_s),
    )


def _time_headings(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if parse_heading(str(name)).is_time]

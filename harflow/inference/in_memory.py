"""Recordings that a program holds in memory: a DataFrame, or `Stream`s."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from harflow.captures.assembly import assemble_capture
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.formats import read_file
from harflow.captures.plugin_formats import check_stream
from harflow.captures.tables.frames import has_headings, plain_columns
from harflow.captures.tables.unit_choice import si_stream
from harflow.captures.tables.units import find_unit
from harflow.core.errors import InputError
from harflow.core.streams import INERTIAL, Stream, sensor_of
from harflow.inference.card import ModelCard
from harflow.inference.files import infer_options
from harflow.pipeline.channels import select_channels

_AXES = ("x", "y", "z")


def read_dataframe(
    table: pd.DataFrame, name: str, card: ModelCard, options: ReadOptions
) -> list[Stream]:
    """Read a DataFrame through the table reader, so that it means what its CSV file would."""
    if table.empty:
        raise InputError(f"{name}: the DataFrame is empty. Give one with a row for each sample.")
    read = partial(read_file, File.from_bytes(name, _to_csv(table).encode()))
    try:
        return read(infer_options(name, read, card, options)).streams
    except CaptureError as error:
        raise InputError(f"{name}: {error}") from error


def _to_csv(table: pd.DataFrame) -> str:
    columns = pd.concat(plain_columns(table), axis=1)
    date_format = "%Y-%m-%dT%H:%M:%S.%f%z"
    return str(columns.to_csv(index=False, header=has_headings(table), date_format=date_format))


def check_streams(streams: Sequence[Stream], name: str, options: ReadOptions) -> list[Stream]:
    """Check one recording's streams as a reader would, and count their time from the first."""
    if replace(options, sensor="") != ReadOptions():
        raise InputError(
            f"{name}: a Stream states its own quantity, unit and rate. Leave them out."
        )
    n_sensors = len({sensor_of(stream.name) for stream in streams})
    try:
        checked = [
            _standard_form(check_stream(stream, options.sensor, n_sensors)) for stream in streams
        ]
        if len({stream.name for stream in checked}) < len(checked):
            raise ValueError("two streams have one name; give each recording a list of its own")
        repaired = _repaired(checked)
    except (CaptureError, ValueError) as error:
        raise InputError(f"{name}: {str(error).rstrip('.')}.") from error
    by_name = {stream.name: stream for stream in checked}
    start_s = min(np.nanmin(by_name[stream.name].time_s) for stream in repaired)
    return [_as_given(by_name[stream.name], stream, start_s, name) for stream in repaired]


def _repaired(streams: list[Stream]) -> list[Stream]:
    """Repair the clocks, except a radar's that comes in frames: its pauses are no faults."""
    framed = [stream for stream in streams if stream.frame_hz]
    others = [stream for stream in streams if not stream.frame_hz]
    for stream in framed:
        if not ((np.diff(stream.time_s) > 0).all() and np.isfinite(stream.values).all()):
            raise ValueError(f"{stream.name} needs increasing times and no missing values")
    return framed + (assemble_capture(others, None).streams if others or not framed else [])


def _standard_form(stream: Stream) -> Stream:
    """Put an inertial sensor's axes in the order x, y, z, and its values in SI units."""
    if stream.kind not in INERTIAL:
        return stream
    unit = find_unit(stream.unit, stream.kind)
    if unit is None:
        raise ValueError(f"'{stream.unit}' is not a known unit of {stream.name}; correct it")
    if sorted(stream.channels) != list(_AXES):
        return replace(stream, values=stream.values * unit.to_si)
    xyz = select_channels(stream, _AXES).values
    converted = si_stream(stream.name, stream.time_s, xyz, unit)
    return replace(stream, unit=converted.unit, values=converted.values, channels=_AXES)


def _as_given(given: Stream, repaired: Stream, start_s: float, name: str) -> Stream:
    """Keep the caller's own times and rate where they needed no repair."""
    if not 0.8 < repaired.rate_hz / given.rate_hz < 1.25:
        raise InputError(
            f"{name}: the times of {given.name} show {repaired.rate_hz:.3g} Hz, and its rate_hz is "
            f"{given.rate_hz:g}. Give time_s in seconds, or correct rate_hz."
        )
    time_s = np.round(given.time_s - start_s, 9)
    if given.frame_hz:
        return replace(given, time_s=time_s)
    is_intact = time_s.shape == repaired.time_s.shape and np.allclose(
        time_s, repaired.time_s, rtol=0, atol=2e-6
    )
    return replace(given, time_s=time_s) if is_intact else repaired

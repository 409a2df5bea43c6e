"""Turn a table's sets of axes into streams in SI units."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np

from harflow.captures.assembly import assemble_capture, leave_out, timestamped_stream
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.tables import sensors
from harflow.captures.tables.columns import Axes, quantity_in_name
from harflow.captures.tables.filler import filler_mask
from harflow.captures.tables.unit_choice import (
    NoUnitError,
    check_tilt,
    choose_unit,
    scale_by_tilt,
    si_stream,
)
from harflow.captures.tables.units import QUANTITY_BY_WORD, SI_UNITS
from harflow.captures.tables.vendors import Vendor
from harflow.core.streams import INERTIAL, FloatArray, Stream
from harflow.core.warnings import collect_warnings, warn

_USUAL_HZ = 50
_NO_NAME_WORDS = {*QUANTITY_BY_WORD, "type", "sensor", "android", "field"}


@dataclass
class InertialReader:
    """Collects the streams of a table's devices, each of which has the same `axis_sets`."""

    axis_sets: list[Axes]
    file_name: str
    title: str
    vendor: Vendor
    options: ReadOptions
    rate_hz: float | None
    _streams: list[Stream] = field(default_factory=list)
    _errors: dict[str, CaptureError] = field(default_factory=dict)
    _without_unit: list[str] = field(default_factory=list)
    _unwanted: list[str] = field(default_factory=list)

    @property
    def has_sensors(self) -> bool:
        return bool(self._streams or self._errors or self._unwanted)

    def add(self, device: str, timestamps_s: FloatArray, readings: FloatArray) -> None:
        """Add a device's rows, which have three columns for each set of axes."""
        rate_hz = _rough_rate_hz(timestamps_s) or self.rate_hz or _USUAL_HZ
        in_device = quantity_in_name(device)
        hint = in_device or quantity_in_name(PurePosixPath(self.file_name).name)
        hint = hint or self.vendor.quantity or quantity_in_name(self.title)
        # Where a column names each row's quantity, the manifest's picks among them.
        options = replace(self.options, quantity="") if in_device else self.options
        xyz_by_columns = {}
        wanted = []
        for axes, xyz in zip(self.axis_sets, np.hsplit(readings, len(self.axis_sets)), strict=True):
            quantity = sensors.infer_quantity(axes, hint, xyz, rate_hz, options, self.vendor.units)
            if quantity not in INERTIAL:
                warn(f"the rows of '{device}' name no quantity, and were left out", bool(device))
            elif self.options.quantity in ("", quantity):
                wanted.append(replace(axes, quantity=quantity))
                xyz_by_columns[axes.columns] = xyz
            else:
                self._unwanted.append(quantity)
        words = [word for word in device.split("_") if not in_device or word not in _NO_NAME_WORDS]
        sensor = "_".join(filter(None, [self.options.sensor, *words]))
        for name, axes in sensors.name_streams(wanted, sensor).items():
            try:
                with collect_warnings(name):
                    self._add_stream(
                        name, axes, timestamps_s, xyz_by_columns[axes.columns], rate_hz
                    )
            except CaptureError as error:
                self._errors[name] = error

    def _add_stream(
        self, name: str, axes: Axes, timestamps_s: FloatArray, xyz: FloatArray, rate_hz: float
    ) -> None:
        if any(stream.name == name for stream in self._streams):
            raise CaptureError(f"two of its devices are both {name}. Save each as a file.")
        warn(
            "three columns that name no axis were assumed to be x, y and z",
            axes.is_guess and bool(axes.words),
        )
        if axes.quantity == "acc":
            is_filler = filler_mask(xyz, rate_hz, self.vendor.has_idle_sleep)
            if is_filler.any() and not is_filler.all():
                warn("filler rows from the sensor's idle time were left empty", is_filler.sum())
                timestamps_s, xyz = timestamps_s[~is_filler], xyz[~is_filler]
            xyz = xyz if self.vendor.acc_sign == 1 else -xyz
        try:
            unit = choose_unit(
                axes.quantity, axes.unit, xyz, rate_hz, self.options, self.title, self.vendor
            )
            self._streams.append(si_stream(name, timestamps_s, xyz, unit))
        except NoUnitError:
            if axes.quantity != "gyro":
                raise
            self._without_unit.append(name)
            self._streams.append(
                timestamped_stream(
                    name, SI_UNITS["gyro"], timestamps_s, xyz, channels=("x", "y", "z")
                )
            )

    def assemble(self, clock: str) -> Capture:
        """Repair the clocks. Only then can a gyroscope be compared with its accelerometer."""
        if not (self._streams or self._errors):
            raise CaptureError(
                f"the manifest says that it holds {self.options.quantity}, but its column headers "
                f"say {self._unwanted[0]}. Correct the manifest's quantity."
            )
        capture = assemble_capture(self._streams, self.rate_hz, clock, self._errors)
        streams, errors = [], {}
        for stream in capture.streams:
            with collect_warnings(stream.name):
                try:
                    if stream.name in self._without_unit:
                        stream = scale_by_tilt(stream, capture.streams)
                    elif stream.kind == "gyro":
                        check_tilt(stream, capture.streams)
                    streams.append(stream)
                except NoUnitError as error:
                    errors[stream.name] = str(error)
        if not streams:
            raise next(iter(self._errors.values()), NoUnitError("gyro"))
        leave_out(errors)
        return replace(capture, streams=streams, left_out=capture.left_out | errors)


def _rough_rate_hz(timestamps_s: FloatArray) -> float | None:
    """Estimate a rate before the clock is repaired, well enough to cut windows by it."""
    stamps_s = timestamps_s[np.isfinite(timestamps_s)]
    n_steps = int(np.clip(len(stamps_s) // 4, 1, 256))
    spans_s = np.abs(np.diff(np.sort(stamps_s[:100_000])[::n_steps]))
    return float(n_steps / np.median(spans_s)) if len(spans_s) and np.median(spans_s) else None

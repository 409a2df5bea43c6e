"""The signals that pass from step to step."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harflow.core.errors import InputError
from harflow.core.levels import Levels

Array = NDArray[Any]
FloatArray = NDArray[np.float64]

INERTIAL = ("acc", "gyro", "mag")
REFERENCE_S = 3.0  # the length to which sums are scaled, if a segment is not `bounded`


def kind_of(stream_name: str) -> str:
    return stream_name.rpartition(".")[2]


def sensor_of(name: str) -> str:
    """The sensor of a stream or a feature."""
    return name.partition(".")[0]


def stream_of(feature_name: str) -> str:
    return ".".join(feature_name.split(".")[:2])


def longest_step_s(rate_hz: float) -> float:
    """The longest wait between two samples that is jitter or loss, and not yet a gap."""
    return max(0.25, 5 / rate_hz)


@dataclass(frozen=True, eq=False)
class Stream:
    """One quantity of one sensor over time, such as `wrist.acc`.

    `time_s` rises strictly, may be uneven, and has no samples in a gap. `values` has a row for
    each: real channels if `channels` names the columns, power if `doppler_hz` does, and a radar's
    echoes if `range_m` does. Channels may follow the power. As read, an FMCW radar's row is a
    sweep over `bandwidth_hz`, and CSI has the shape (time, subcarrier, rx, tx); where some were
    left out, `subcarriers` gives the places of the rest in the device's record.

    A radar with a `frame_hz` sends a burst of sweeps at `rate_hz` in each frame, and then idles.
    `range_bins` is how many bins of a sweep's spectrum are ranges, if not the lower half.

    `nyquist_hz` is that of the capture: resampling upward does not raise it.

    A radar's spectrogram may come with `range_doppler` maps, of shape (time, Doppler, range).
    `subject_levels` are those of this stream in all of the person's recordings.
    """

    name: str
    unit: str
    time_s: FloatArray
    values: Array
    rate_hz: float
    nyquist_hz: float
    channels: tuple[str, ...] = ()
    doppler_hz: tuple[float, ...] = ()
    range_m: tuple[float, ...] = ()
    subcarriers: tuple[int, ...] = ()
    carrier_hz: float | None = None
    bandwidth_hz: float | None = None
    frame_hz: float | None = None
    range_bins: int | None = None
    range_doppler: "Stream | None" = None
    subject_levels: Levels | None = None

    @property
    def kind(self) -> str:
        """The quantity, by which a recipe picks its steps, such as `csi` or `acc`."""
        return kind_of(self.name)

    @property
    def end_s(self) -> float:
        """The end of the last sample's period."""
        return float(self.time_s[-1] + 1 / self.rate_hz)

    def rows(self, which: slice | Array) -> "Stream":
        return replace(self, time_s=self.time_s[which], values=self.values[which])

    def between(self, from_s: float, to_s: float) -> "Stream":
        """Half-open, and blind to the rounding of times."""
        return self.rows(slice(*np.searchsorted(self.time_s, np.array([from_s, to_s]) - 1e-9)))

    def runs(self, max_step_s: float | None = None) -> list[slice]:
        """The stretches of samples between gaps, or between steps of over `max_step_s`."""
        max_step_s = max_step_s or longest_step_s(self.rate_hz)
        after_gaps = np.flatnonzero(np.diff(self.time_s) > max_step_s) + 1
        return [slice(*ends) for ends in pairwise([0, *after_gaps, len(self.time_s)])]

    def curves(self) -> FloatArray:
        """The values, for work that needs real channels."""
        if not self.channels:
            raise InputError(
                f"A step needs real channels, but {self.name} still holds CSI or a spectrogram. "
                f"Reduce it first under denoise.{self.kind}, as mean_doppler_shift does."
            )
        return self.values[:, len(self.doppler_hz) :]

    def power(self) -> FloatArray:
        """The values, for work that needs a spectrogram."""
        if not self.doppler_hz:
            raise InputError(
                f"A step needs a spectrogram, but {self.name} is not one. Make one first under "
                f"denoise.{self.kind}, as micro_doppler does."
            )
        return self.values[:, : len(self.doppler_hz)]


@dataclass(frozen=True, eq=False)
class Segment:
    """The samples of one channel from which features are taken.

    It is `bounded` if its length is that of the activity. Otherwise its length may tell of the
    file or the window, and must not reach a feature.
    """

    values: FloatArray
    rate_hz: float
    nyquist_hz: float
    bounded: bool

"""Where each file of a recording starts, on the clock of the first."""

import numpy as np

from harflow.captures.capture import TIME_OF_DAY, UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock.stamps import DAY_S, MAX_GAP_S, is_unix
from harflow.core.warnings import warn

_MAX_START_SPREAD_S = 5  # A device starts its sensors within this time of each other.
_MAX_UNDATED_SPREAD_S = 15 * 60  # More may be another time zone, or a stopwatch.


class Alignment:
    """Absolute time is every sensor's clock. A device's own is shared by that sensor's files alone.

    A file that has a clock of its own is taken to start with the first.
    """

    def __init__(self) -> None:
        self._device_origins_s: dict[tuple[str, str], float] = {}
        self._absolute: tuple[str, float] | None = None
        self._is_first = True

    def shift_s(self, capture: Capture, options: ReadOptions) -> float:
        """Return the time of a file's first sample."""
        start_s = capture.start_s - capture.lead_s
        if capture.clock in (UNIX, TIME_OF_DAY):
            delay_s = self._absolute_delay_s(capture.clock, start_s, options.offset_s)
        elif capture.clock:
            origin_s = self._device_origins_s.setdefault((capture.clock, options.sensor), start_s)
            # An offset that the user gives is meant for files that start together.
            is_shared = not options.offset_s and abs(start_s - origin_s) <= _MAX_START_SPREAD_S
            delay_s = start_s - origin_s if is_shared else 0
        else:
            delay_s = 0
        self._is_first = False
        shift_s = delay_s + options.offset_s
        if abs(shift_s) > MAX_GAP_S:
            raise CaptureError(
                f"it starts {shift_s:.0f} s from its recording's first file. Check that they "
                "belong together, or correct its clock with the manifest's offset_s."
            )
        return round(shift_s + capture.lead_s, 6)

    def _absolute_delay_s(self, clock: str, start_s: float, offset_s: float) -> float:
        if self._absolute is None:
            warn(
                "the recording's first file has no absolute time, so files were aligned to this "
                "one",
                not self._is_first,
            )
            self._absolute = clock, start_s
        first_clock, origin_s = self._absolute
        delay_s = start_s - origin_s
        # A date that may be day or month first is right if it is the other file's.
        is_dated = is_unix(np.array([start_s])) and abs(delay_s) < DAY_S
        if TIME_OF_DAY in (clock, first_clock) and not is_dated:
            delay_s = (delay_s + DAY_S / 2) % DAY_S - DAY_S / 2
            if clock != first_clock and abs(delay_s + offset_s) > _MAX_UNDATED_SPREAD_S:
                warn("files whose times of day are far apart were assumed to start together")
                return 0
        if abs(delay_s) > 1 and abs(delay_s - offset_s) < 0.5:
            warn(
                "offset_s equals the delay that the files' clocks already show, so it was applied "
                "only once"
            )
            return 0
        return delay_s

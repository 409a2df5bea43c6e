"""Convert a column of numbers to seconds, whatever it counts in."""

import re

import numpy as np

from harflow.captures.capture import UNIX, CaptureError
from harflow.captures.clock import stamps, zones
from harflow.captures.clock.stamps import DAY_S, Timestamps
from harflow.captures.tables import compact_times
from harflow.captures.tables.columns import SECONDS_PER_UNIT, Heading
from harflow.captures.tables.units import normalise_unit
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_UNITS = ("s", "ms", "us", "ns")
# The day of 1 January 1970, in Excel and in MATLAB, and the days from it that make this century.
_SERIAL_DAY_ORIGINS, _SERIAL_DAYS = (25_569, 719_529), (10_400, 46_500)
# Under a factor of a thousand wide, so that one unit at the most gives a plausible rate.
_PLAUSIBLE_HZ = (2, 1999)
_XSENS_TIME_HEADING = ("sample", "time", "fine")
_STRETCH_STEPS = 256


def from_counts(
    counts: FloatArray, heading: Heading, rate_hz: float | None, timezone: str = ""
) -> Timestamps:
    is_finite = np.isfinite(counts)
    if is_finite.sum() < 2:
        raise CaptureError("its time column holds fewer than two values. Capture it again.")
    spelled = None if heading.is_counter else compact_times.parse(counts, timezone)
    if spelled:
        return spelled
    counts = counts.copy()
    counts[is_finite] = _unwrap_counter(counts[is_finite])
    tick_s = _tick_s(counts[is_finite], heading, rate_hz)
    if tick_s == DAY_S:
        wall_s = (counts - _serial_day_origin(counts)) * DAY_S
        return Timestamps(zones.to_unix(wall_s, timezone), UNIX)
    return Timestamps(counts * tick_s, UNIX if stamps.is_unix(counts * tick_s) else "")


def _tick_s(counts: FloatArray, heading: Heading, rate_hz: float | None) -> float:
    step = usual_step(counts)
    if heading.is_counter and rate_hz:
        return 1 / rate_hz / (step or 1)
    if heading.words == _XSENS_TIME_HEADING:
        # An Xsens DOT counts microseconds at up to 120 Hz, and an MT tenths of a millisecond.
        xsens_s = 1e-6 if step > 4000 else 1e-4
        warn(f"SampleTimeFine was assumed to count {xsens_s * 1e6:g} µs, as its steps show")
        return xsens_s
    stated_s = SECONDS_PER_UNIT.get(normalise_unit(heading.unit))
    tick_s = stated_s or _infer_tick_s(counts, step, heading.unit, rate_hz)
    is_too_fast = 0 < step * tick_s < 1 / _PLAUSIBLE_HZ[1]
    if is_too_fast and stamps.is_unix(counts * tick_s * 1000):
        raise CaptureError(
            f"its time column's header says {heading.unit}, but the column holds Unix time in a "
            "unit a thousand times as long. Correct the header."
        )
    return tick_s


def usual_step(counts: FloatArray) -> float:
    """Measure the step from sample to sample: over stretches, if they are stamped in batches."""
    steps = np.diff(counts)
    neighbours = float(np.median(np.abs(steps)))
    stretches = _step_over_stretches(np.sort(counts) if np.mean(steps < 0) > 0.01 else counts)
    n_waits = np.sum(np.abs(steps) > 1.5 * stretches)
    is_batched = (stretches > 1.5 * neighbours and n_waits >= 4) or np.mean(steps == 0) > 0.3
    is_shuffled = np.mean(steps < 0) > 0.01 and 0 < stretches < neighbours / 3
    return stretches if is_batched or is_shuffled else neighbours


def _step_over_stretches(counts: FloatArray) -> float:
    n_steps = int(np.clip(len(counts) // 4, 1, _STRETCH_STEPS))
    return float(np.median(np.abs(counts[n_steps:] - counts[:-n_steps]))) / n_steps


def _unwrap_counter(counts: FloatArray) -> FloatArray:
    """Unwrap a counter of 4 to 32 bits, if it falls from near its top to near zero."""
    bits = int(np.frexp(counts.max())[1])
    if bits not in (4, 8, 12, 16, 24, 32) or counts.min() < 0 or (counts % 1).any():
        return counts
    steps = np.diff(counts)
    drops = steps[steps < -(2**bits) / 2]
    usual = np.median(np.abs(steps[steps != 0])) if len(drops) else 0
    is_wrap = len(drops) and np.median(drops) + 2**bits <= 20 * usual
    return stamps.unwrap(counts, bits).astype(float) if is_wrap else counts


def _serial_day_origin(counts: FloatArray) -> int:
    """Return the day of 1970 in the spreadsheet whose dates these are, or 0 if they are none."""
    first, last = _SERIAL_DAYS
    middle = np.nanmedian(counts)
    return next((origin for origin in _SERIAL_DAY_ORIGINS if first < middle - origin < last), 0)


def _infer_tick_s(counts: FloatArray, step: float, unit: str, rate_hz: float | None) -> float:
    in_ticks = re.search("tick|count|unit", unit, re.IGNORECASE) is not None
    if rate_hz and step == 1 and not in_ticks and _are_milliseconds(counts, rate_hz):
        warn("the time column had no unit; its values show it to be in ms")
        return SECONDS_PER_UNIT["ms"]
    if rate_hz and (step == 1 or (step and in_ticks)):
        warn("the time column is a counter; rate_hz gave the length of its steps")
        return 1 / rate_hz / step
    low_hz, high_hz = (rate_hz / 30, rate_hz * 30) if rate_hz else _PLAUSIBLE_HZ
    ticks_s = {} if in_ticks else {name: SECONDS_PER_UNIT[name] for name in _UNITS}
    candidates = [name for name, tick_s in ticks_s.items() if stamps.is_unix(counts * tick_s)]
    # Small whole steps may be milliseconds, seconds or the numbers of samples or packets.
    is_numbering = np.median(np.abs(np.diff(counts)[np.diff(counts) != 0] if step else 0)) == 1
    if step and not (is_numbering and step <= 1):
        if _serial_day_origin(counts):
            ticks_s["days"] = DAY_S
        # A device's own microseconds may look like seconds since 1970, so the rate comes first.
        candidates[:0] = [
            name for name, tick_s in ticks_s.items() if low_hz <= 1 / step / tick_s <= high_hz
        ]
    elif rate_hz:
        candidates += ticks_s
    if candidates:
        warn(f"the time column had no unit; its values show it to be in {candidates[0]}")
        return ticks_s[candidates[0]]
    raise CaptureError(
        "its time column has no unit, and the unit cannot be inferred from the values. Put the "
        "unit in the column header, as in 'time (ms)', or add a rate_hz column to the manifest."
    )


def _are_milliseconds(counts: FloatArray, rate_hz: float) -> bool:
    """Milliseconds mostly step by one too, near 1 kHz or within a batch, but add up otherwise."""
    mean_step = float(np.ptp(counts)) / (len(counts) - 1)
    steps = mean_step, _step_over_stretches(counts)
    return stamps.is_unix(counts / 1000) or any(0.6 < step * rate_hz / 1000 < 1.1 for step in steps)

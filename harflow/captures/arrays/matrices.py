"""A real matrix of a few columns as a table, whichever way round it lies."""

import pandas as pd

from harflow.captures.arrays import headings, notation, times
from harflow.captures.arrays.context import Context, quantity_of
from harflow.captures.arrays.notation import ONE_RECORDING, Axes, spell
from harflow.captures.arrays.numbered_columns import MAX_CHANNELS
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.tables.columns import parse_heading
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ORDER = "time", "channel"


def is_sensor(matrix: Variable) -> bool:
    """Whether it is named for a quantity, and has x, y and z, perhaps with time before them."""
    return len(matrix.extent) == 2 and min(matrix.extent) in (3, 4) and bool(quantity_of(matrix))


def as_frame(matrix: Variable, axes: Axes, context: Context, options: ReadOptions) -> pd.DataFrame:
    if matrix.dtype.kind == "c":
        raise CaptureError(
            f"{matrix} is complex, which only CSI may be. Correct the manifest's quantity or "
            "variable."
        )
    sizes = notation.fit(axes, matrix) if axes else _infer_sizes(matrix, context)
    if set(sizes) != set(_ORDER):
        raise CaptureError(
            "a table has the axes time and channel. Correct the manifest's variable or quantity."
        )
    if not axes:
        context.check_not_stacked(matrix, sizes)
    context.check_not_joined(matrix, sizes["time"])
    values = notation.arrange(matrix.load(), sizes, _ORDER).astype(float)
    names = headings.stated(matrix, sizes["channel"], context)
    names = names or _axis_headings(matrix, values, context)
    if not names:
        return numbered_frame(values, matrix, context, options)
    has_own_times = any(parse_heading(name).is_time for name in names)
    clocks = [] if has_own_times else context.times(matrix, len(values))
    columns = [times.column(clock, context) for clock in clocks]
    return pd.concat([*columns, pd.DataFrame(values, columns=names)], axis=1)


def numbered_frame(
    values: Array, subject: Variable, context: Context, options: ReadOptions
) -> pd.DataFrame:
    """Make a table without headings, whose first column is time if the file has any."""
    frame = pd.DataFrame(values, columns=range(1, values.shape[1] + 1))
    seconds = times.seconds_beside(subject, len(values), context, options)
    if seconds is not None:
        frame.insert(0, 0, seconds)
    return frame


def _infer_sizes(matrix: Variable, context: Context) -> dict[str, int]:
    """Take for time the axis of a table's rows, or that of a vector of times, or the longer."""
    shape = matrix.extent
    if len(shape) > 2:
        raise CaptureError(
            f"{matrix} has more axes than a table, so it seems to stack many recordings. "
            f"{ONE_RECORDING} If it is one recording of CSI, add a quantity column to the "
            "manifest that says csi."
        )
    timed = (
        [0] if matrix.has_rows else [axis for axis in (0, 1) if context.times(matrix, shape[axis])]
    )
    time = timed[0] if len(timed) == 1 else shape.index(max(shape))
    names = _ORDER[::-1] if time else _ORDER
    length, width = shape[time], shape[1 - time]
    if width > MAX_CHANNELS or length <= 2 * width:
        raise CaptureError(
            f"{matrix} has too many columns to be clearly one table. If it is CSI, add a quantity "
            "column to the manifest that says csi. If it is a table, set the manifest's variable "
            f"to {spell(matrix, names)}. If its rows are windows or trials, "
            f"{ONE_RECORDING.lower()}"
        )
    warn(
        "an array's second axis is the longer one, and was assumed to be time",
        time and len(timed) != 1,
    )
    return dict(zip(names, shape, strict=True))


def _axis_headings(matrix: Variable, values: Array, context: Context) -> list[str]:
    """Head three columns as a sensor's axes, and a fourth before them as time if it rises."""
    width = values.shape[1]
    if width not in (3, 4):
        return []
    bare = ["time", "x", "y", "z"][-width:]
    names = headings.complete_all(bare, matrix, context)
    is_described = names != bare
    if width == 3:
        return names if is_described or context.times(matrix, len(values)) else []
    if is_described and not times.is_rising(values[:, 0]):
        raise CaptureError(
            f"{matrix} has four columns, and the first is not time. Save x, y and z alone."
        )
    return names if is_described else []

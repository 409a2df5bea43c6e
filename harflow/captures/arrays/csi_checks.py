"""Refuse an array whose rows are not one receiver's packets, or whose columns are not all CSI."""

import re

import numpy as np

from harflow.captures.arrays.context import Context
from harflow.captures.arrays.notation import SUBCARRIER_COUNTS, link_counts
from harflow.captures.arrays.times import is_rising
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError
from harflow.core.streams import Array

_RECEIVER = re.compile(r"(rx|tx|antenna|core|spatial(stream)?|node|link)(id|index)?")


def check_orientation(array: Variable, sizes: dict[str, int], context: Context) -> None:
    """Refuse stated axes that make a usual number of subcarriers the packets, and the reverse."""
    packets, subcarriers = sizes["time"], sizes.get("subcarrier", 1)
    is_usual = subcarriers in SUBCARRIER_COUNTS or subcarriers.bit_count() == 1
    is_swapped = packets in SUBCARRIER_COUNTS and subcarriers > 2 * packets and not is_usual
    if is_swapped and not link_counts(subcarriers) and not context.times(array, packets):
        raise CaptureError(
            f"{array} would hold {packets} packets of {subcarriers} subcarriers, so its axes seem "
            "to be swapped. Correct the manifest's variable."
        )


def check_one_receiver(array: Variable, length: int, context: Context) -> None:
    for column in context.changing(array, length, _RECEIVER):
        raise CaptureError(
            f"its packets are of several antennas or receivers, as {column.name} shows. Give "
            f"{array} an axis for them, or save the packets of each as a file."
        )


def check_outer_columns(array: Variable, csi: Array) -> None:
    """Refuse times or labels that were joined to a matrix of subcarriers."""
    columns = csi.reshape(len(csi), -1).T
    if len(array.extent) != 2 or min(columns.shape) < 8:
        return
    for end, column, inner in ("first", columns[0], columns[1]), ("last", columns[-1], columns[-2]):
        # An ESP32 overwrites its first subcarrier with a constant, so that may be no label.
        is_label = end == "last" and _is_label(column) and (inner.real % 1).any()
        if is_label or (_is_clock(column) and not _is_clock(inner)):
            raise CaptureError(
                f"{array} has times, counts or labels in its {end} column, instead of a "
                "subcarrier. Save that column as a vector of its own, such as time."
            )


def _is_clock(column: Array) -> bool:
    """Single precision makes a constant of Unix time."""
    is_sorted = (np.diff(column.real) >= 0).all()
    return bool(is_sorted and (is_rising(column.real) or column[0].real > 1e9))


def _is_label(column: Array) -> bool:
    is_whole = not (column.imag.any() or (column.real % 1).any())
    return bool(is_whole and column.any() and np.mean(np.diff(column) != 0) < 0.05)

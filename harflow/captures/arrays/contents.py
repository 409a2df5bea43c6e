"""Decide which of a file's variables are the recording, and whether it is CSI or a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harflow.captures.arrays import csi_parts, numbered_columns
from harflow.captures.arrays.context import Context, has_axes, is_time, quantity_of
from harflow.captures.arrays.notation import PARTS, Request, parse_request
from harflow.captures.arrays.variables import MAX_ANTENNAS, Variable, listing
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.core.streams import INERTIAL
from harflow.core.warnings import warn

_CSI_AXES = "subcarrier", "rx", "tx", "link", *PARTS


def read(variables: Sequence[Variable], file_name: str, options: ReadOptions) -> Capture:
    """Read the variable or group that the options name, or else what plainly is the recording."""
    from harflow.captures.arrays import csi, tables  # They import pandas, which is slow.

    if options.quantity not in ("", "csi", "raw", *INERTIAL):
        raise CaptureError(
            f"its arrays can be read as CSI or as a table, but not as {options.quantity}. Correct "
            "the manifest's quantity, or save a spectrogram as power_db, doppler_hz and time_s "
            "with numpy.savez."
        )
    request = parse_request(options.variable)
    if request.mentions(*_CSI_AXES) and not options.quantity:
        options = replace(options, quantity="csi")
    joined = numbered_columns.join(variables)
    scope = _scope(joined, request.name)
    _check_readable(scope, options)
    # Damage can make any number, and what is not finite is dropped later.
    with np.errstate(all="ignore"):
        array = _find_csi(scope, request, options)
        if array:
            has_sensors = any(quantity_of(variable) in ("acc", "gyro") for variable in scope)
            warn(
                "sensors beside the CSI were left out; the manifest's quantity column picks one",
                has_sensors and not options.quantity,
            )
            return csi.read(array, request.axes, Context(joined), options)
        if joined != variables and not request.axes:
            scope = [column for variable in scope for column in numbered_columns.split(variable)]
        return tables.read(scope, request.axes, Context(variables), file_name, options)


def _scope(variables: Sequence[Variable], name: str) -> list[Variable]:
    """Return the variable of this name, or those in the group of this name."""
    if not name:
        return list(variables)
    named = [variable for variable in variables if variable.name == name]
    named = named or [variable for variable in variables if variable.name.startswith(f"{name}/")]
    # One manifest may serve files of which some are `.npy`, whose array has no name.
    named = named or [variable for variable in variables if not variable.path]
    if not named:
        raise CaptureError(
            f"it holds nothing named '{name}', only {listing(variables)}. Correct the manifest's "
            "variable."
        )
    return named


def _check_readable(scope: Sequence[Variable], options: ReadOptions) -> None:
    """Refuse a file without samples, and say why if they may be in what cannot be read."""
    refused = [variable for variable in scope if variable.refusal]
    has_samples = any(
        variable.is_numeric and variable.size > MAX_ANTENNAS and not is_time(variable)
        for variable in scope
    )
    is_plain = any(variable.is_matrix for variable in scope) or has_axes(scope)
    if refused and not (has_samples and (is_plain or options.quantity == "raw")):
        raise CaptureError(f"{refused[0].name or 'it'} holds {refused[0].refusal}")
    if not has_samples:
        raise CaptureError(
            f"it holds no array of samples, only {listing(scope)}. Check the export."
        )
    for variable in refused:
        warn(f"{variable.name} was left out: it holds {variable.refusal}")


def _find_csi(scope: Sequence[Variable], request: Request, options: ReadOptions) -> Variable | None:
    """Find the array of CSI: it is complex, is named so, or the options say that there is one."""
    if options.quantity not in ("", "csi") or request.mentions("channel"):
        return None
    matrices = [variable for variable in scope if variable.is_matrix]
    wide = [matrix for matrix in matrices if sorted(matrix.shape)[-2] > MAX_ANTENNAS] or matrices
    arrays = csi_parts.without_second_parts(wide)
    candidates = [
        array for array in arrays if array.dtype.kind == "c" or csi_parts.is_named_csi(array)
    ]
    if options.quantity:
        candidates = candidates or arrays
    if len(candidates) > 1:
        raise CaptureError(
            f"it holds several arrays that may be CSI: {listing(candidates)}. Add a variable "
            f"column to the manifest, with the name of one, such as {candidates[0].name}."
        )
    if options.quantity and not candidates:
        raise CaptureError(
            f"it holds no array with axes of time and subcarriers, only {listing(scope)}. Save "
            "one, or correct the manifest's quantity."
        )
    return candidates[0] if candidates else None

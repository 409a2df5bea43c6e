"""Complex CSI from real and imaginary parts, or from amplitudes with or without phases."""

import re
from collections.abc import Sequence

import numpy as np

from harflow.captures.arrays.context import Context
from harflow.captures.arrays.variables import Variable
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.tables.columns import split_words
from harflow.core.streams import Array
from harflow.core.warnings import warn

_ROLE = re.compile(
    r"(?:(?P<real>real|(?<![a-z])(?:re|i))|(?P<imaginary>imag(?:inary)?|(?<![a-z])(?:im|q))"
    r"|(?P<amplitude>amp(?:l|litude)?s?|abs|mag(?:nitude)?s?)|(?P<phase>pha(?:ses?)?|angles?))"
    r"(?:_?db)?(?![a-z])"
)
_SECOND_ROLES = {"real": "imaginary", "amplitude": "phase"}
_CSI_NAME = re.compile(r"(?<![a-z])csi|csi(?![a-z])|subcarrier")


def is_named_csi(variable: Variable) -> bool:
    return bool(_CSI_NAME.search(variable.name.lower()))


def without_second_parts(arrays: Sequence[Variable]) -> list[Variable]:
    """Leave out the imaginary parts and the phases that belong to another of the arrays."""
    firsts = {(_SECOND_ROLES.get(_role(array)), _stem(array)) for array in arrays if _role(array)}
    return [array for array in arrays if (_role(array), _stem(array)) not in firsts]


def load(array: Variable, context: Context, options: ReadOptions, parts_example: str) -> Array:
    """Return complex values in the array's own shape.

    `parts_example` shows how to say that one of its axes holds real and imaginary parts.
    """
    if array.dtype.kind == "c":
        return array.load()
    role = _role(array)
    seconds = (other for other in context.variables if other.is_matrix and role in _SECOND_ROLES)
    wanted = _SECOND_ROLES.get(role), _stem(array)
    second = next((other for other in seconds if (_role(other), _stem(other)) == wanted), None)
    if role == "real" and second:
        return np.asarray(array.load() + np.complex64(1j) * second.load())
    if role not in ("", "amplitude"):
        raise CaptureError(
            f"{array} is, judging by its name, only one component of the CSI. Set the manifest's "
            "variable to the amplitudes, or to real parts that have imaginary ones of the same "
            "shape beside them."
        )
    amplitudes = _amplitudes(array.load(), array, context, options, parts_example)
    return _with_phases(amplitudes, second.load().real if second else None)


def join(
    pairs: Array, parts: str, array: Variable, context: Context, options: ReadOptions
) -> Array:
    """Return complex values from an array's two `parts`, which are the last axis of `pairs`."""
    if parts == "amp_phase":
        amplitudes = _amplitudes(
            pairs[..., 0], array, context, options, "(time, subcarrier, re_im)"
        )
        return _with_phases(amplitudes, pairs[..., 1]).astype(np.complex64, order="C")
    real_first = pairs if parts == "re_im" else pairs[..., ::-1]
    return real_first.astype(np.float32, order="C").view(np.complex64)[..., 0]


def _with_phases(amplitudes: Array, phases: Array | None) -> Array:
    if phases is None or (np.abs(phases[np.isfinite(phases)]) > 2.001 * np.pi).any():
        warn(
            "phases beyond 2 pi may be in degrees or radians, and were left out",
            phases is not None,
        )
        warn("the CSI has amplitudes alone, so steps that need the phase will get none")
        return amplitudes
    warn("amplitudes were joined with the phases beside them, in radians")
    return np.asarray(
        amplitudes * np.exp(1j * np.where(amplitudes == 0, 0, phases).astype(np.float32))
    )


def _amplitudes(
    values: Array, array: Variable, context: Context, options: ReadOptions, parts_example: str
) -> Array:
    """Return linear amplitudes. Only a logarithm gives minus infinity, where there is no signal."""
    values = values.astype(np.float32)
    hints = [*options.units, context.attribute(array), *split_words(array.label)]
    is_stated_db = any(hint.lower() in ("db", "dbm") for hint in hints)
    if is_stated_db or np.isneginf(values).any():
        warn("the amplitudes had no unit; minus infinity shows them to be in dB", not is_stated_db)
        return np.asarray(10 ** (values / 20))
    if (values < 0).any():
        raise CaptureError(
            f"{array} is real but has negative values, so it holds no plain amplitudes. If it "
            f"holds real and imaginary parts, add a variable column to the manifest, as in "
            f"{parts_example}, or with im_re or amp_phase. If it is in decibels, set the "
            "manifest's unit to dB. If it was standardised, save it as it was measured."
        )
    warn(
        "real-valued CSI was read as linear amplitudes; if it is in dB, say so in the manifest's "
        "unit"
    )
    return values


def _role(variable: Variable) -> str:
    """Return which part of CSI a variable's name says that it is, if any."""
    match = _ROLE.search(_spaced(variable.label))
    return match.lastgroup or "" if match else ""


def _stem(variable: Variable) -> tuple[object, ...]:
    """Return what the two parts of one array share."""
    return variable.path[:-1], _ROLE.sub("", _spaced(variable.label)), variable.shape


def _spaced(label: str) -> str:
    return "_".join(split_words(label))

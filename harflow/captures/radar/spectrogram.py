"""A micro-Doppler spectrogram in NumPy's `.npz`: `power_db`, `doppler_hz` and `time_s`."""

import numpy as np

from harflow.captures import archives
from harflow.captures.arrays import npy
from harflow.captures.assembly import assemble_capture, timestamped_stream
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_ARRAY_NAMES = ("power_db", "doppler_hz", "time_s")
_ADVICE = "Save power_db (Doppler by time), doppler_hz and time_s with numpy.savez."
_MAX_DB = 300


def recognises(file: File) -> bool:
    """Arrays of any kind may have a `time_s` beside them, so that name does not count."""
    return archives.is_zip_with(file, b"power_db.npy", b"doppler_hz.npy")


def read(file: File, options: ReadOptions) -> Capture:
    """Read a stream of linear power, not decibels, in order of rising frequency."""
    members = {member.name.removesuffix(".npy"): member for member in archives.members(file)}
    missing = [name for name in _ARRAY_NAMES if name not in members]
    if missing:
        raise CaptureError(f"it has no array named {missing[0]}. {_ADVICE}")
    power_db, doppler_hz, time_s = (_load_array(members[name]) for name in _ARRAY_NAMES)
    doppler_hz, time_s = doppler_hz.ravel(), time_s.ravel()
    if power_db.shape == (len(doppler_hz), len(time_s)):
        power_db = power_db.T
    elif power_db.shape == (len(time_s), len(doppler_hz)):
        warn("power_db was time by Doppler, and was transposed")
    else:
        raise CaptureError(f"the shape of power_db, {power_db.shape}, fits neither axis. {_ADVICE}")
    order = np.argsort(doppler_hz)
    if len(order) < 2 or not (np.isfinite(doppler_hz).all() and np.diff(doppler_hz[order]).all()):
        raise CaptureError(f"doppler_hz does not give each row a frequency of its own. {_ADVICE}")
    if (power_db > _MAX_DB).any():
        raise CaptureError("power_db is too large to be in decibels. Save 10 log10 of the power.")
    power = (10 ** (power_db[:, order] / 10)).astype(np.float32)
    name = stream_name("doppler", options.sensor or "radar")
    stream = timestamped_stream(
        name, "a.u.", time_s, power, doppler_hz=tuple(doppler_hz[order].tolist())
    )
    return assemble_capture([stream], options.rate_hz)


def _load_array(member: File) -> FloatArray:
    try:
        header = npy.read_header(member)
        if header.dtype.kind not in "iuf":
            raise ValueError(f"it holds {header.dtype}")
        return npy.read_values(member, header).astype(float)
    except (ValueError, OverflowError) as error:
        raise CaptureError(
            f"{member.name} is not an array of real numbers: {error}. {_ADVICE}"
        ) from error

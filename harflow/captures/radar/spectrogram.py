"""A micro-Doppler spectrogram in NumPy's `.npz`: `power_db`, `doppler_hz` and `time_s`."""

import math
from io import BytesIO
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from harflow.captures import archives
from harflow.captures.assembly import gather, stamped
from harflow.captures.capture import Capture, CaptureError, ReadOptions, stream_name
from harflow.captures.files import File
from harflow.core.streams import FloatArray
from harflow.core.warnings import warn

_ARRAYS = ("power_db", "doppler_hz", "time_s")
_FIX = "Save power_db (Doppler by time), doppler_hz and time_s with numpy.savez."
_LARGEST_DB = 300


def recognises(file: File) -> bool:
    return archives.is_zip_with(file, b".npy")


def read(file: File, options: ReadOptions) -> Capture:
    """A stream of power, not of decibels, with frequencies rising."""
    members = {member.name.removesuffix(".npy"): member for member in archives.members(file)}
    if absent := [name for name in _ARRAYS if name not in members]:
        raise CaptureError(f"it has no array named {absent[0]}. {_FIX}")
    power_db, doppler_hz, time_s = (_array(members[name]) for name in _ARRAYS)
    doppler_hz, time_s = doppler_hz.ravel(), time_s.ravel()
    if power_db.shape == (len(doppler_hz), len(time_s)):
        power_db = power_db.T
    elif power_db.shape == (len(time_s), len(doppler_hz)):
        warn("power_db was time by Doppler, and was read so")
    else:
        raise CaptureError(f"the shape of power_db, {power_db.shape}, fits neither axis. {_FIX}")
    order = np.argsort(doppler_hz)
    if len(order) < 2 or not (np.isfinite(doppler_hz).all() and np.diff(doppler_hz[order]).all()):
        raise CaptureError(f"doppler_hz does not give each row a frequency of its own. {_FIX}")
    if (power_db > _LARGEST_DB).any():
        raise CaptureError("power_db is too large to be in decibels. Save 10 log10 of the power.")
    power = (10 ** (power_db[:, order] / 10)).astype(np.float32)
    name = stream_name("doppler", options.sensor or "radar")
    stream = stamped(name, "a.u.", time_s, power, doppler_hz=tuple(doppler_hz[order].tolist()))
    return gather([stream], options.rate_hz)


def _array(member: File) -> FloatArray:
    """Unlike `numpy.load`, this allocates nothing by the shape that a file claims."""
    content = BytesIO(member.content())
    try:
        old = npy.read_magic(content) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = header(content)
        if dtype.kind not in "iuf":
            raise ValueError(f"it holds {dtype}")
        values = np.frombuffer(content.read(), dtype, math.prod(shape))
        return values.reshape(shape, order="F" if by_column else "C").astype(float)
    except (ValueError, OverflowError, TokenError) as error:
        raise CaptureError(f"{member.name} is no array of real numbers: {error}. {_FIX}") from error

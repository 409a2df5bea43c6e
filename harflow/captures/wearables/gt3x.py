"""ActiGraph's `.gt3x`: a zip of `info.txt` and `log.bin`, or of the older `activity.bin`."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import PurePosixPath

from harflow.captures import archives
from harflow.captures.capture import Capture, CaptureError, ReadOptions
from harflow.captures.files import File
from harflow.captures.tables.units import GRAVITY
from harflow.captures.wearables import gt3x_records
from harflow.captures.wearables.block_assembly import assemble_blocks
from harflow.captures.wearables.dates import parse_utc_offset_s

_INFO = "info.txt"
_LOG = "log.bin"
_OLD_LOG = "activity.bin"
_CALIBRATION = "calibration.json"
_COUNTS_PER_G_BY_SERIAL = {"NEO": 341, "CLE": 341, "MRA": 341, "MOS": 256, "TAS": 256}
_TICKS_HZ = 10**7  # .NET counts from the year 1.
_YEAR_1_TO_1970_S = 62_135_596_800


def recognises(file: File) -> bool:
    return archives.is_zip_with(file, _LOG.encode(), _OLD_LOG.encode()) and bool(_members(file))


def read(file: File, options: ReadOptions) -> Capture:
    members = _members(file)
    if not members:
        raise CaptureError(f"it is not a zip of {_INFO} and {_LOG}. Check the manifest's format.")
    if _CALIBRATION in members:
        _check_calibrated(members[_CALIBRATION])
    lines = (line.partition(":") for line in members[_INFO].head_text.split("\n"))
    info = {name.strip(): value.strip() for name, _, value in lines}
    rate_hz = int(_number(info, "Sample Rate", 1, 4096))
    if _LOG in members:
        log = members[_LOG].content()
        blocks, layout = gt3x_records.find_activity(log, rate_hz)
        counts_per_g = _counts_per_g(info, gt3x_records.stated_counts_per_g(log))
    else:
        start_s = _start_s(info)
        blocks, layout = gt3x_records.split_old_log(members[_OLD_LOG].content(), rate_hz, start_s)
        counts_per_g = _counts_per_g(info, _COUNTS_PER_G_BY_SERIAL["NEO"])
    decoder = partial(layout.decode, GRAVITY / counts_per_g)
    utc_offset_s = parse_utc_offset_s(info.get("TimeZone", ""))
    return assemble_blocks(blocks, {"acc": decoder}, options, utc_offset_s)


def _members(file: File) -> dict[str, File]:
    """Return the zip's files by name, or none unless they are those of one recording."""
    members = archives.members(file)
    names = [PurePosixPath(member.name).name for member in members]
    is_one = names.count(_INFO) == names.count(_LOG) + names.count(_OLD_LOG) == 1
    return dict(zip(names, members, strict=True)) if is_one else {}


def _check_calibrated(calibration: File) -> None:
    if re.search(r'"isCalibrated"\s*:\s*false', calibration.head_text):
        raise CaptureError(
            "its samples are not calibrated yet. Export it from ActiGraph's software as a "
            "calibrated .gt3x, or as CSV."
        )


def _number(info: Mapping[str, str], name: str, low: float, high: float) -> float:
    text = info.get(name, "").replace(",", ".")
    if not (re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and low <= float(text) <= high):
        raise CaptureError(f"its {_INFO} gives no plausible {name}. Download it again.")
    return float(text)


def _start_s(info: Mapping[str, str]) -> float:
    earliest = _YEAR_1_TO_1970_S * _TICKS_HZ
    ticks = _number(info, "Start Date", earliest, earliest + 2**32 * _TICKS_HZ)
    return round(ticks / _TICKS_HZ - _YEAR_1_TO_1970_S, 3)


def _counts_per_g(info: Mapping[str, str], by_log: float | None) -> float:
    """Take the scale from `info.txt`, from the log, or else from the model of the device."""
    if "Acceleration Scale" in info:
        return _number(info, "Acceleration Scale", *gt3x_records.COUNTS_PER_G_RANGE)
    counts_per_g = by_log or _COUNTS_PER_G_BY_SERIAL.get(info.get("Serial Number", "")[:3])
    if not counts_per_g:
        raise CaptureError(
            "it gives no scale of acceleration, and its serial number is of no known model. "
            "Export the raw samples from ActiLife as CSV."
        )
    return counts_per_g

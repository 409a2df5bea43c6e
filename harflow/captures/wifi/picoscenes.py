"""CSI of a QCA9300, an Intel card or a software radio, as PicoScenes logs it."""

import numpy as np

from harflow.captures.binary_logs import Records, most_common_mask
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock import stamps
from harflow.captures.files import File
from harflow.captures.wifi import picoscenes_cards, picoscenes_frames
from harflow.captures.wifi.packets import csi_capture, dated, sender_mask
from harflow.captures.wifi.picoscenes_cards import DESCRIPTION
from harflow.captures.wifi.picoscenes_frames import Segments
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_SENDER_OFFSET = 10  # in the Wi-Fi frame
_AX_CLOCK_OFFSET = 90  # in the card's own header, after its size
_LATEST_VERSION = 4  # of the CSI segment
_HEADER_BYTES = np.array([35, 37, 39, 40])  # of the CSI segment, by its version
_MAX_ADDED_BYTES = 32  # to that header, by a later version
_TONE_FIELDS = ("carrier_hz", "spacing_hz", "tones", "tone_offset")


def recognises(file: File) -> bool:
    return len(picoscenes_frames.find_frames(file.head)) > 0


def read(file: File, options: ReadOptions) -> Capture:
    """Read one stream of shape (time, subcarrier, rx, tx), as the card gave its values."""
    complete = picoscenes_frames.complete_frames(picoscenes_frames.find_frames(file.buffer()))
    segments, wifi_frames = picoscenes_frames.split(complete)
    frames = _describe(segments["CSI"])
    frames.headers["tx"] = picoscenes_cards.stream_counts(frames)
    rows = np.flatnonzero(frames.field("tx"))
    if not len(rows):
        raise CaptureError(
            "none of its PicoScenes frames holds CSI of a QCA9300, IWL5300, AX200, AX210 or USRP "
            "in a layout that harflow knows. Convert it with PicoScenes' own parser."
        )
    warn("frames without decodable CSI were skipped", len(frames) - len(rows))

    rows = rows[sender_mask(wifi_frames[rows].bytes_at(_SENDER_OFFSET, 6), options.sender)]
    cards = np.column_stack([frames[rows].field("card"), _receivers(segments["ExtraInfo"][rows])])
    rows = rows[most_common_mask(cards, "frames whose receiving card differs from the majority")]
    tones = np.column_stack([frames[rows].field(name) for name in _TONE_FIELDS])
    rows = rows[most_common_mask(tones, "frames whose type or channel differs from the majority")]
    csi, subcarriers = picoscenes_cards.decode(frames[rows])

    basics = segments["RxSBasic"][rows]
    system_s = np.where(basics.versions >= 4, basics.field(10, "<u8") / 1e9, np.nan)
    card_s = _card_clock_s(basics, segments["MVMExtra"][rows])
    if stamps.is_unix(system_s) and not _keeps_pace(card_s, system_s):
        warn("the card's clock is unusable, so the computer's clock was used")
        return csi_capture(system_s, csi, options, len(complete), UNIX, subcarriers=subcarriers)
    capture = csi_capture(card_s, csi, options, len(complete), subcarriers=subcarriers)
    return dated(capture, card_s, system_s)


def _describe(csi: Segments) -> Records:
    """Bring the headers of all versions of the CSI segment into one form."""
    versions = csi.versions
    header_bytes = _header_bytes(csi)
    # Each version added a field: an offset of the tones, a count of symbols, then the firmware's.
    counts_offset = header_bytes - 14 - 2 * (versions > 1) - 2 * (versions > 2)
    headers = np.zeros(len(versions), DESCRIPTION)
    headers["card"] = csi.field(0, "<u2")
    headers["carrier_hz"] = csi.field(5 + (versions > 3), "<u8")
    headers["spacing_hz"] = csi.field(counts_offset, "<u4")
    headers["tones"] = csi.field(counts_offset + 4, "<u2")
    headers["rx"] = csi.field(counts_offset + 7, "u1")
    headers["antenna_order"] = csi.field(header_bytes - 5 - 2 * (versions > 1), "u1")
    headers["tone_offset"] = csi.field(header_bytes - 6, "<i2") * (versions > 1)
    csi_bytes = csi.field(header_bytes - 4, "<u4")
    headers["csi_bytes"] = csi_bytes * (csi.starts + header_bytes + csi_bytes <= csi.ends)
    return Records(csi.data, csi.starts + header_bytes - DESCRIPTION.itemsize, headers)


def _header_bytes(csi: Segments) -> Array:
    """Return the size of each header. That of a later version ends with the size of the rest."""
    header_bytes = _HEADER_BYTES[np.clip(csi.versions, 1, _LATEST_VERSION) - 1]
    rows = np.flatnonzero(csi.versions > _LATEST_VERSION)
    later = csi[rows]
    for size in _HEADER_BYTES[-1] + np.arange(_MAX_ADDED_BYTES):
        header_bytes[rows[later.starts + size + later.field(size - 4, "<u4") == later.ends]] = size
    warn("frames of a later version than harflow knows were read by their sizes", len(rows))
    return np.asarray(header_bytes)


def _receivers(extras: Segments) -> Array:
    """Return the address that each receiving card was made with, or zeros.

    Flags say which fields there are: a version, a length, the address in use, and this one.
    """
    flags = extras.field(0, "<u4")[:, None] >> np.arange(4) & 1
    return np.asarray(extras.bytes_at(4 + flags[:, :3] @ [8, 2, 6], 6) * flags[:, 3:])


def _card_clock_s(basics: Segments, ax_headers: Segments) -> FloatArray:
    """Return the times of reception. An AX card leaves the common field at zero for many frames."""
    has_ax_header = np.mean(ax_headers.ends > ax_headers.starts) > 0.5
    clock_us = (
        ax_headers.field(_AX_CLOCK_OFFSET, "<u4") if has_ax_header else basics.field(2, "<u8")
    )
    if np.median(clock_us) < 2**32:
        clock_us = stamps.unwrap(clock_us % 2**32, bits=32)
    return clock_us / 1e6


def _keeps_pace(card_s: FloatArray, system_s: FloatArray) -> bool:
    """Whether the card's clock runs as the computer's, which stamps each frame a little late."""
    drift_s, duration_s = (
        np.ptp(np.nanpercentile(times_s, [10, 90])) for times_s in (system_s - card_s, system_s)
    )
    return bool(drift_s <= 0.01 + 0.1 * duration_s)

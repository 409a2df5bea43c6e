"""Broadcom CSI, as Nexmon sends it over UDP (Gringoli et al. 2019)."""

from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, most_common_mask
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock.stamps import is_unix
from harflow.captures.files import File
from harflow.captures.wifi import pcap, tones
from harflow.captures.wifi.packets import csi_capture, sender_mask
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_PORT = 5500
_MAGIC = 0x1111
# Later versions keep RSSI and frame control in the second half of what was a longer magic number.
_HEADER = binary_logs.header_dtype(
    18, magic=(0, "<u2"), sender=(4, ("u1", 6)), sequence=(10, "<u2"), link=(12, "<u2")
)
# The "plus" branch gives all three addresses of the frame, and an RSSI of one or two bytes.
_HEADERS = {_HEADER.itemsize: _HEADER} | {
    size: binary_logs.header_dtype(
        size, magic=(0, "<u2"), sender=(10, ("u1", 6)), sequence=(24, "<u2"), link=(size - 6, "<u2")
    )
    for size in (43, 44)
}
_WIDTHS = (64, 128, 256, 512)
_MAX_FRAME_S = 0.02  # in which the packets for all links of one frame arrive


class _Packing(NamedTuple):
    """A packed float format. From the top bit: real part, imaginary part, shared exponent.

    Each part is a sign and a magnitude.
    """

    chips: str
    mantissa_bits: int
    exponent_bits: int


# The bcm4358 leaves the nine top bits of a word at zero, and the bcm4366c0 two.
_PACKINGS = (_Packing("bcm4358", 9, 5), _Packing("bcm4366c0", 12, 6))


def recognises(file: File) -> bool:
    return pcap.recognises(file.head)


def read(file: File, options: ReadOptions) -> Capture:
    """Read a sample for each frame, joining the packets of all its cores and spatial streams."""
    datagrams, sizes, timestamps_s = pcap.datagrams(file.content(), _PORT)
    header = _find_header(datagrams, sizes)
    widths = (sizes - header.itemsize) // 4
    rows = np.flatnonzero(np.isin(widths, _WIDTHS))
    headers = datagrams[rows].bodies(header.itemsize).view(header)[:, 0]
    has_magic = headers["magic"] == _MAGIC
    rows, headers = rows[has_magic], headers[has_magic]
    if not len(rows):
        raise CaptureError("none of its packets holds Nexmon CSI. Check the firmware's set-up.")
    warn("packets that hold no CSI were skipped", len(datagrams) - len(rows))
    packet_count = len(rows)

    kept = np.flatnonzero(sender_mask(headers["sender"], options.sender))
    kept = kept[
        most_common_mask(widths[rows[kept]], "packets whose bandwidth differs from the majority")
    ]
    rows, headers = rows[kept], headers[kept]
    values = _unpack(datagrams[rows].bodies(4 * widths[rows[0]], header.itemsize).view("<u4"))
    timestamps_s, csi = _join_frames(timestamps_s[rows], headers, values)
    in_main_band, subcarriers = tones.select_data_bins(csi)
    clock = UNIX if is_unix(timestamps_s) else ""
    csi = csi[in_main_band][:, subcarriers]
    return csi_capture(
        timestamps_s[in_main_band], csi, options, packet_count, clock, subcarriers=subcarriers
    )


def _find_header(datagrams: Records, sizes: Array) -> np.dtype[np.void]:
    """Tell the version of the header by its size: the CSI after it is a multiple of 256 bytes."""
    rows = np.flatnonzero(sizes > 4 * min(_WIDTHS))
    rows = rows[datagrams[rows].bodies(2).view("<u2")[:, 0] == _MAGIC]
    if not len(rows):
        return _HEADER
    size = int(np.bincount(sizes[rows] % 256).argmax())
    # Up to three bytes may pad a packet.
    known_sizes = [known for known in _HEADERS if 0 <= size - known < 4]
    if not known_sizes:
        raise CaptureError(
            f"its Nexmon packets have a header of {size} bytes, whose layout harflow does not "
            "know. Capture with the main branch of nexmon_csi, or add a reader under plugins."
        )
    return _HEADERS[max(known_sizes)]


def _unpack(words: Array) -> Array:
    """Decode the CSI, inferring its packing from the values: the chip field is often wrong."""
    for packing in _PACKINGS:
        if np.mean(words >> 2 * packing.mantissa_bits + packing.exponent_bits > 0) < 0.05:
            warn(f"the values show that the file holds the packed floats of a {packing.chips}")
            return _unpack_floats(words, packing)
    warn("the values show that the file holds the 16-bit integers of a bcm4339 or bcm43455c0")
    return words.view("<i2").astype(np.float32).view(np.complex64)


def _unpack_floats(words: Array, packing: _Packing) -> Array:
    """Decode packed floats as Nexmon's reader does: to integers, a packet's largest of 11 bits."""
    _, mantissa_bits, exponent_bits = packing
    signed = words.view("<i4")
    exponent = (signed << 32 - exponent_bits) >> 32 - exponent_bits
    iq = np.stack([signed >> exponent_bits + mantissa_bits, signed >> exponent_bits], axis=-1)
    is_negative = (iq >> mantissa_bits - 1) % 2 == 1
    magnitudes = np.ldexp((iq % 2 ** (mantissa_bits - 1)).astype(np.float32), exponent[..., None])
    _, top_bit = np.frexp(magnitudes.max(axis=(1, 2), keepdims=True))
    magnitudes = np.floor(np.ldexp(magnitudes, 11 - top_bit))
    return np.asarray(np.where(is_negative, -magnitudes, magnitudes).view(np.complex64)[..., 0])


def _join_frames(
    timestamps_s: FloatArray, headers: Array, values: Array
) -> tuple[FloatArray, Array]:
    """Return each frame's time, and CSI of shape (frame, subcarrier, core, spatial stream)."""
    # Some firmware swaps the bytes of this field, and only one of them is in use.
    links = (headers["link"] | headers["link"] >> 8) % 64
    counts = np.bincount(links)
    is_common_link = counts[links] * 20 >= counts.max()
    warn(
        "packets of a rarely seen link (core and spatial stream) were dropped",
        np.sum(~is_common_link),
    )
    timestamps_s = timestamps_s[is_common_link]
    headers = headers[is_common_link]
    values = values[is_common_link]
    links = links[is_common_link]

    # Frames without a sequence number all have zero, so a link that comes again starts one too.
    is_boundary = (np.diff(headers["sequence"]) != 0) | (
        np.abs(np.diff(timestamps_s)) > _MAX_FRAME_S
    )
    starts_frame = np.append(True, is_boundary)
    seen: set[int] = set()
    for packet, link in enumerate(links.tolist()):
        if starts_frame[packet] or link in seen:
            starts_frame[packet] = True
            seen = set()
        seen.add(link)
    warn("packets were joined to the other links of their frame", np.sum(~starts_frame))
    core = np.unique(links % 8, return_inverse=True)[1]
    spatial = np.unique(links // 8, return_inverse=True)[1]
    shape = (starts_frame.sum(), values.shape[1], core.max() + 1, spatial.max() + 1)
    csi = np.full(shape, np.nan, np.complex64)
    csi[np.cumsum(starts_frame) - 1, :, core, spatial] = values
    return timestamps_s[starts_frame], csi

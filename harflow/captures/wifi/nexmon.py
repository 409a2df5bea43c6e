"""Broadcom CSI, as Nexmon sends it over UDP (Gringoli et al. 2019)."""

from typing import NamedTuple

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import commonest
from harflow.captures.capture import UNIX, Capture, CaptureError, ReadOptions
from harflow.captures.clock_repair import is_unix
from harflow.captures.files import File
from harflow.captures.wifi import pcap, tones
from harflow.captures.wifi.packets import csi_capture, from_one_sender
from harflow.core.streams import Array, FloatArray
from harflow.core.warnings import warn

_PORT, _MAGIC = 5500, 0x1111
# Later versions keep RSSI and frame control in the second half of what was a longer magic number.
_HEADER = binary_logs.layout(
    18, magic=(0, "<u2"), sender=(4, ("u1", 6)), sequence=(10, "<u2"), link=(12, "<u2")
)
_LONGEST_FRAME_S = 0.02  # in which the packets for all links of one frame arrive


class _Packing(NamedTuple):
    """From the top of a word: sign and size of the real part, of the imaginary, and an exponent."""

    chips: str
    mantissa_bits: int
    exponent_bits: int


# The bcm4358 leaves the nine top bits of a word at zero, and the bcm4366c0 two.
_PACKINGS = (_Packing("bcm4358", 9, 5), _Packing("bcm4366c0", 12, 6))


def recognises(file: File) -> bool:
    return pcap.recognises(file.head)


def read(file: File, options: ReadOptions) -> Capture:
    """A sample is a frame: the packets of all its cores and spatial streams together."""
    found, sizes, stamps_s = pcap.datagrams(file.content(), _PORT)
    widths = (sizes - _HEADER.itemsize) // 4
    rows = np.flatnonzero(np.isin(widths, [64, 128, 256, 512]))
    headers = found[rows].bodies(_HEADER.itemsize).view(_HEADER)[:, 0]
    rows, headers = rows[headers["magic"] == _MAGIC], headers[headers["magic"] == _MAGIC]
    if not len(rows):
        raise CaptureError("none of its packets holds Nexmon CSI. Check the firmware's set-up.")
    warn("packets that hold no CSI were skipped", len(found) - len(rows))
    packets = len(rows)

    kept = np.flatnonzero(from_one_sender(headers["sender"], options.sender))
    kept = kept[commonest(widths[rows[kept]], "packets of another bandwidth than most")]
    rows, headers = rows[kept], headers[kept]
    values = _unpack(found[rows].bodies(4 * widths[rows[0]], _HEADER.itemsize).view("<u4"))
    stamps_s, csi = _frames(stamps_s[rows], headers, values)
    usual, subcarriers = tones.in_use(csi)
    clock = UNIX if is_unix(stamps_s) else ""
    csi = csi[usual][:, subcarriers]
    return csi_capture(stamps_s[usual], csi, options, packets, clock, subcarriers=subcarriers)


def _unpack(words: Array) -> Array:
    """The values show how they are packed. The header's chip field is often wrong."""
    for packing in _PACKINGS:
        if np.mean(words >> 2 * packing.mantissa_bits + packing.exponent_bits > 0) < 0.05:
            warn(f"its values show it to hold the packed floats of a {packing.chips}")
            return _floats(words, packing)
    warn("its values show it to hold the 16-bit integers of a bcm4339 or bcm43455c0")
    return words.view("<i2").astype(np.float32).view(np.complex64)


def _floats(words: Array, packing: _Packing) -> Array:
    """As Nexmon's own reader scales them: to whole numbers, of 11 bits for a packet's largest."""
    _, mantissa_bits, exponent_bits = packing
    signed = words.view("<i4")
    exponent = (signed << 32 - exponent_bits) >> 32 - exponent_bits
    parts = np.stack([signed >> exponent_bits + mantissa_bits, signed >> exponent_bits], axis=-1)
    negative = (parts >> mantissa_bits - 1) % 2 == 1
    sizes = np.ldexp((parts % 2 ** (mantissa_bits - 1)).astype(np.float32), exponent[..., None])
    _, top_bit = np.frexp(sizes.max(axis=(1, 2), keepdims=True))
    sizes = np.floor(np.ldexp(sizes, 11 - top_bit))
    return np.asarray(np.where(negative, -sizes, sizes).view(np.complex64)[..., 0])


def _frames(stamps_s: FloatArray, headers: Array, values: Array) -> tuple[FloatArray, Array]:
    """The time of each frame, and CSI of shape (frame, subcarrier, core, spatial stream)."""
    # Some firmware swaps the bytes of this field, and only one of them is in use.
    links = (headers["link"] | headers["link"] >> 8) % 64
    counts = np.bincount(links)
    real = counts[links] * 20 >= counts.max()
    warn("packets of a link that hardly occurs were dropped", np.sum(~real))
    stamps_s, headers, values, links = stamps_s[real], headers[real], values[real], links[real]

    # Frames without a sequence number all have zero, so a link that comes again starts one too.
    apart = (np.diff(headers["sequence"]) != 0) | (np.abs(np.diff(stamps_s)) > _LONGEST_FRAME_S)
    starts = np.append(True, apart)
    seen: set[int] = set()
    for packet, link in enumerate(links.tolist()):
        if starts[packet] or link in seen:
            starts[packet], seen = True, set()
        seen.add(link)
    warn("packets were joined to the other links of their frame", np.sum(~starts))
    core, spatial = (np.unique(each, return_inverse=True)[1] for each in (links % 8, links // 8))
    shape = (starts.sum(), values.shape[1], core.max() + 1, spatial.max() + 1)
    csi = np.full(shape, np.nan, np.complex64)
    csi[np.cumsum(starts) - 1, :, core, spatial] = values
    return stamps_s[starts], csi

"""Decode the CSI in PicoScenes' frames, which each card packs in its own way.

The records here have a `DESCRIPTION` for a header, and the card's bytes for a body.
"""

import math
import re
import struct

import numpy as np

from harflow.captures import binary_logs
from harflow.captures.binary_logs import Records, in_range
from harflow.captures.capture import CaptureError
from harflow.captures.wifi import atheros
from harflow.captures.wifi.intel5300 import chain_antennas
from harflow.captures.wifi.packets import stack_links
from harflow.core import intel5300
from harflow.core.streams import Array
from harflow.core.warnings import warn

DESCRIPTION = np.dtype(
    [
        ("spacing_hz", "<u4"),
        ("tones", "<u2"),
        ("tx", "u1"),
        ("rx", "u1"),
        ("antenna_order", "u1"),
        ("tone_offset", "<i2"),
        ("csi_bytes", "<u4"),
        ("card", "<u2"),
        ("carrier_hz", "<u8"),
    ]
)
_QCA9300 = 0x9300
_IWL5300 = 0x5300
_AX_CARDS = (0x2000, 0x2100)
_SOFTWARE_RADIOS = (0x1234, 0x1000)
_MAX_RADIO_ANTENNAS = 8
_HE_SPACING_HZ = 78_125
# The places of the pilots among the lower half of a channel's tones, by the number of tones.
_PILOTS = {52: [5, 19], 56: [7, 21], 114: [5, 33, 47], 242: [19, 47, 83, 111]}
_HE_PILOTS = {
    242: [6, 32, 74, 100],
    484: [6, 32, 74, 100, 140, 166, 208, 234],
    996: [32, 100, 166, 234, 274, 342, 408, 476],
}
_MATRIX_START = re.compile(rb"BBv([12])([\x01-\x04])")
_MATRIX_DTYPES = {b"CD\x40": "<c16", b"CF\x20": "<c8"}
_MAX_VALUE = 1e15


def stream_counts(frames: Records) -> Array:
    """Return the number of spatial streams in each frame's CSI, or 0 if it cannot be decoded.

    The size decides, as a card leaves the streams that only sound the channel out of its count.
    """
    card, tones, rx, csi_bytes = map(frames.field, ("card", "tones", "rx", "csi_bytes"))
    cards = [card == _QCA9300, card == _IWL5300, np.isin(card, _AX_CARDS)]
    stream_bytes = np.select(cards, [20, 16, 32]) * tones * rx // 8
    tx, spare_bytes = np.divmod(csi_bytes, np.maximum(stream_bytes, 1))
    sizes_fit = [
        np.isin(tones, [56, 114]) & (spare_bytes < 4),
        (tones == intel5300.SUBCARRIERS) & (csi_bytes == intel5300.payload_bytes(rx * tx)),
        (tones >= min(_PILOTS)) & (spare_bytes == 0),
    ]
    tx *= np.select(cards, sizes_fit, False) & in_range(rx, 1, 3) & in_range(tx, 1, 3)
    for row in np.flatnonzero(np.isin(card, _SOFTWARE_RADIOS)).tolist():
        matrix = _radio_matrix(frames, row)
        tx[row] = 0 if matrix is None else matrix.shape[2]
    return np.asarray(tx)


def decode(frames: Records) -> tuple[Array, Array | None]:
    """Return the CSI of frames of one card and type, and its tones' places if some are left out."""
    card, tones = (int(frames.headers[name][0]) for name in ("card", "tones"))

    def unpack(rows: Array, rx: int, tx: int) -> Array:
        if card == _QCA9300:
            values = atheros.unpack_values(frames[rows], tones * rx * tx)
            return values.reshape(-1, tones, tx, rx).swapaxes(2, 3)
        if card == _IWL5300:
            bit_offsets = intel5300.value_offsets(rx * tx).ravel()
            iq = binary_logs.signed_fields(frames[rows], bit_offsets, 8)
            return np.reshape(iq[:, 0::2] + np.complex64(1j) * iq[:, 1::2], (-1, tones, rx, tx))
        if card in _AX_CARDS:
            iq = frames[rows].bodies(4 * tones * rx * tx).view("<i2").astype(np.float32)
            return iq.view(np.complex64).reshape(-1, rx, tx, tones).transpose(0, 3, 1, 2)
        return np.array([_radio_matrix(frames, row) for row in rows], np.complex64)

    csi = stack_links(frames.field("rx"), frames.field("tx"), tones, unpack)
    if card == _IWL5300:
        return _in_antenna_order(csi, frames), None
    if card not in _AX_CARDS:
        return csi, None
    places = _data_tones(tones, frames.headers["spacing_hz"][0] == _HE_SPACING_HZ)
    warn("pilot and null subcarriers, which hold junk, were left out", tones - len(places))
    return csi[:, places], places


def _in_antenna_order(csi: Array, frames: Records) -> Array:
    """Undo the Intel 5300's order of the antennas, which is by strength."""
    ordered = np.full((*csi.shape[:2], 3, csi.shape[3]), np.nan, np.complex64)
    layouts = frames.field("rx") * 64 + frames.field("antenna_order") % 64
    is_used = np.zeros(3, bool)
    for layout in np.unique(layouts).tolist():
        rows = np.flatnonzero(layouts == layout)
        antennas = chain_antennas(layout % 64, layout // 64, len(rows))
        is_used[antennas] = True
        for chain, antenna in enumerate(antennas):
            ordered[rows, :, antenna] = csi[rows, :, chain]
    return ordered[:, :, is_used]


def _data_tones(tones: int, is_he: bool) -> Array:
    """Return the places of an AX card's data tones. 160 MHz is twice 80, with filler between."""
    plans = _HE_PILOTS if is_he else _PILOTS
    width = min(tones, max(plans))
    if width not in plans or not (tones == width or 0 <= tones - 2 * width < 32):
        raise CaptureError(
            f"its frames have {tones} subcarriers, which fits no type of Wi-Fi frame that harflow "
            "knows. Capture frames for a single user, of up to 160 MHz."
        )
    pilots = np.array(plans[width])
    places = np.delete(np.arange(width), [pilots, width - 1 - pilots])
    return np.union1d(places, places + tones - width)


def _radio_matrix(frames: Records, row: int) -> Array | None:
    """Return a software radio's CSI of shape (tone, rx, tx), or None if it is damaged.

    After the tones' numbers comes an array of shape (tone, tx, rx, symbol) that describes itself.
    """
    tones, rx, size = (int(frames.headers[name][row]) for name in ("tones", "rx", "csi_bytes"))
    start = frames.starts[row] + DESCRIPTION.itemsize
    content = frames.data[start + 2 * tones : start + size].tobytes()
    match = _MATRIX_START.match(content)
    if not match:
        return None
    layout = struct.Struct(f"<5x{ord(match[2])}{'I' if match[1] == b'1' else 'Q'}3sc")
    try:
        *shape, kind, order = layout.unpack_from(content)
        values = np.frombuffer(content, _MATRIX_DTYPES[kind], offset=layout.size)
    except (struct.error, KeyError, ValueError):
        return None
    shape += [1] * (4 - len(shape))
    fits = len(values) == math.prod(shape) > 0 and (shape[0], shape[2]) == (tones, rx)
    if not fits or max(shape[1:3]) > _MAX_RADIO_ANTENNAS or order not in b"CR":
        return None
    if not (np.abs(values.view(values.real.dtype)) < _MAX_VALUE).all():
        return None
    # C stands for columns.
    return values.reshape(shape, order="F" if order == b"C" else "C")[..., 0].swapaxes(1, 2)

"""Turn what an ESP32's firmware prints into signed parts: bytes, pairs of bytes, or whole words."""

import numpy as np

from harflow.captures import corrections
from harflow.captures.capture import CaptureError
from harflow.captures.wifi.esp32_packet import LEGACY_FIELD_VALUES, Packet
from harflow.core.streams import Array
from harflow.core.warnings import warn

# The legacy field of a C5 or C61: 53 subcarriers of two bytes, or 26 of four and some padding.
_SHORT_FIELD_BYTES = 106
_WIDE_PARTS = 52
_PROBED_PACKETS = 1000


def without_padding(packet: Packet) -> Packet:
    """Drop the last word of a row that has all 106 bytes printed as 53 words."""
    if len(packet.values) == _WIDE_PARTS + 1 and packet.stated_count in (53, _SHORT_FIELD_BYTES):
        return packet._replace(values=packet.values[:-1], stated_count=_WIDE_PARTS)
    return packet


def signed_parts(packets: list[Packet]) -> list[Packet]:
    """Return the packets with a signed number for each imaginary and real part."""
    probed = np.concatenate([packet.values for packet in packets[:_PROBED_PACKETS]])
    if probed.min() >= 0:
        _refuse_amplitudes(packets)
        packets = _restore_signs(packets, probed)
    return _join_byte_pairs(packets)


def invalid_subcarriers(packets: list[Packet]) -> int:
    """Return how many subcarriers lie in the first four bytes, which most chips overwrite."""
    if len(packets[0].values) != _WIDE_PARTS or corrections.keeps_old_reading(
        "the first two subcarriers of 12-bit CSI were left out"
    ):
        return 2
    return int(any(packet.first_word == 1 for packet in packets))


def _refuse_amplitudes(packets: list[Packet]) -> None:
    are_halved = [
        2 * len(packet.values) == LEGACY_FIELD_VALUES <= packet.stated_count for packet in packets
    ]
    if np.mean(are_halved) > 0.5 and not corrections.keeps_old_reading(
        "amplitudes were read as imaginary and real parts"
    ):
        raise CaptureError(
            "its rows hold one amplitude for each subcarrier, and not the two parts of its CSI. "
            "Set the firmware to print raw CSI."
        )


def _restore_signs(packets: list[Packet], probed: Array) -> list[Packet]:
    """Read values as two's complement if they were printed unsigned: half then lie at the top."""
    for bits in (8, 12):
        reaches_top = 2**bits * 31 / 32 <= probed.max() < 2**bits
        if reaches_top and 0.2 < np.mean(probed >= 2 ** (bits - 1)) < 0.7:
            if corrections.keeps_old_reading("negative values were read as large positive ones"):
                break
            warn(f"values that were printed without a sign were read as signed, of {bits} bits")
            return [packet._replace(values=_signed(packet.values, bits)) for packet in packets]
    return packets


def _join_byte_pairs(packets: list[Packet]) -> list[Packet]:
    """Decode the 12-bit parts of a C5 or C61, each of which is in two bytes, low byte first."""
    short = [packet.values for packet in packets if len(packet.values) == _SHORT_FIELD_BYTES]
    if not short:
        return packets
    pairs = np.array(short, np.int32)[:, : 2 * _WIDE_PARTS].reshape(len(short), -1, 2)
    low, high = pairs[..., 0], pairs[..., 1]
    if not _are_byte_pairs(low, high) or corrections.keeps_old_reading(
        "the 12-bit values of an ESP32-C5 or C61 were read as bytes"
    ):
        return packets
    is_intact = ((low >= -128) & (low < 256) & (high >= -8) & (high < 16)).all(axis=1)
    if is_intact.mean() < 0.9:
        raise CaptureError(
            "its firmware multiplied each byte of 12-bit values by a gain, which cannot be undone. "
            "Set CSI_FORCE_LLTF in esp-csi, or switch its gain control off, and capture it again."
        )
    warn("the values show that the file holds the 12-bit parts of an ESP32-C5 or C61")
    warn("rows that were cut short or garbled were skipped", np.sum(~is_intact))
    decoded = zip(_signed(high << 8 | low % 256, 12), np.asarray(is_intact), strict=True)
    joined = []
    for packet in packets:
        is_short = len(packet.values) == _SHORT_FIELD_BYTES
        values, is_kept = next(decoded) if is_short else (packet.values, True)
        joined += [packet._replace(values=values)] * bool(is_kept)
    return joined


def _are_byte_pairs(low: Array, high: Array) -> bool:
    """Whether every second byte holds only four bits. Parts of 8 bits are all of a like size."""
    has_pattern = (high >= -8).all(axis=1) & (low < 0).any(axis=1) & (low > 0).any(axis=1)
    high_size = np.minimum(np.abs(high), np.abs(high - 16)).mean()
    return bool(has_pattern.mean() > 0.8 and np.abs(low).mean() > 4 * high_size)


def _signed(values: Array, bits: int) -> Array:
    return np.asarray((values.astype(np.int32) + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1))

"""SIMULATED ESP32 logs and PicoScenes files, written from the descriptions of their makers."""

import struct

import numpy as np
from samples import COUNT, SENDER, channel, interleave_iq

QCA9300, IWL5300, AX200, AX210, USRP = 0x9300, 0x5300, 0x2000, 0x2100, 0x1234


def _bit_string(fields):
    """Pack (value, bits) pairs, from the lowest bit."""
    packed, position = 0, 0
    for value, bits in fields:
        packed |= value % 2**bits << position
        position += bits
    return packed.to_bytes(-(-position // 8), "little")


def signal_matrix(csi, version=1, dtype="<f8", order="C"):
    """Encode `csi` of shape (tone, rx, tx) as a software radio does. Order C is by columns."""
    matrix = csi.transpose(0, 2, 1)[..., None]
    bits = 8 * np.dtype(dtype).itemsize
    header = struct.pack(
        f"<3sBB4{'IQ'[version - 1]}ccBc",
        *(b"BBv", ord("0") + version, 4, *matrix.shape),
        *(b"C", b"D" if bits == 64 else b"F", bits, order.encode()),
    )
    values = interleave_iq(matrix.ravel("F" if order == "C" else "C"), dtype)
    return (np.arange(len(csi), dtype="<i2") - len(csi) // 2).tobytes() + header + values.tobytes()


def _payload(csi, card):
    if card == QCA9300:
        parts = interleave_iq(csi.transpose(0, 2, 1), int, imaginary_first=True)
        return _bit_string((part, 10) for part in parts.tolist())
    if card == IWL5300:
        tones = [[(0, 3), *((part, 8) for part in interleave_iq(t, int).tolist())] for t in csi]
        return _bit_string(field for tone in tones for field in tone)
    if card in (AX200, AX210):
        return interleave_iq(csi.transpose(1, 2, 0), "<i2").tobytes()
    return signal_matrix(csi)


def _segment(name, version, body):
    content = struct.pack(f"<B{len(name)}sH", len(name), name, version) + body
    return struct.pack("<I", len(content)) + content


def picoscenes_frame(
    n,
    csi,
    card=QCA9300,
    *,
    version=4,
    frame_version=1,
    sender=SENDER,
    receiver=b"first!",
    carrier_hz=5_200_000_000,
    is_he=False,
    antenna_order=0b100100,
    clock_us=None,
    system_ns=None,
    payload=None,
    cargo=b"",
):
    """Encode the `n`th frame at 100 Hz from `csi` of shape (tone, rx, tx)."""
    tones, rx, tx = csi.shape
    clock_us = (2**32 - 50_000 + 10_000 * n) % 2**32 if clock_us is None else clock_us
    payload = payload or _payload(csi, card)
    is_ax = card in (AX200, AX210)
    end = b"\0" if version > 2 else b""
    basic = struct.pack("<HQ", card, 0 if is_ax else clock_us)
    basic += bytes(23) if system_ns is None else struct.pack("<Q23x", system_ns)
    description = b"".join(
        [
            struct.pack("<H", card),
            b"\x43" * (version > 3),
            struct.pack("<bHQ", 3 if is_he else 1, 20, carrier_hz),
            bytes(9) * (version > 4),
            struct.pack("<Q", 20_000_000),
            struct.pack("<IH3B", 78_125 if is_he else 312_500, tones, tx, rx, 0),
            b"\1\0" * (version > 2),
            bytes([antenna_order]),
            bytes(2) * (version > 1),
            struct.pack("<I", len(payload)),
        ]
    )
    segments = [
        _segment(b"RxSBasic" + end, 3 if system_ns is None else 4, basic),
        _segment(b"ExtraInfo" + end, 1, struct.pack("<IHQ6s6s", 15, 20, 1, bytes(6), receiver)),
        *[_segment(b"MVMExtra" + end, 1, struct.pack("<H88xI180x", 272, clock_us))] * is_ax,
        _segment(b"CSI" + end, version, description + payload),
    ]
    wifi_frame = b"\x08" + bytes(9) + sender + bytes(8) + cargo
    body = struct.pack("<IHB", 0x20150315, frame_version, len(segments))
    if frame_version == 2:
        body += struct.pack("<H", 1)
        wifi_frame = struct.pack("<I", len(wifi_frame)) + wifi_frame
    body += b"".join(segments) + wifi_frame
    return struct.pack("<I", len(body)) + body


def picoscenes(card=QCA9300, csi=None, **options):
    csi = channel(COUNT, 30 if card == IWL5300 else 56, 2, 1) if csi is None else csi
    return b"".join(picoscenes_frame(n, frame, card, **options) for n, frame in enumerate(csi))


ESP_CSI_HEADINGS = (
    "type,id,mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,stbc,"
    "fec_coding,sgi,noise_floor,ampdu_cnt,channel,secondary_channel,local_timestamp,ant,sig_len,"
    "rx_state,len,first_word,data"
)
NONE, ABOVE, BELOW = range(3)
_CENTRED = [*range(32), *range(-32, 0)]
_UPPER, _LOWER = list(range(64)), list(range(-64, 0))
_STBC_40 = [*range(61), *range(-60, 0)]
# The ESP-IDF's table: the subcarriers of each field, by secondary channel and kind of packet.
ESP32_FIELDS = {
    (NONE, "legacy"): [_CENTRED],
    (NONE, "ht20"): [_CENTRED] * 2,
    (NONE, "ht20 stbc"): [_CENTRED] * 3,
    (BELOW, "legacy"): [_UPPER],
    (BELOW, "ht20"): [_UPPER] * 2,
    (BELOW, "ht20 stbc"): [_UPPER, _UPPER[:-1], _UPPER[:-1]],
    (BELOW, "ht40"): [_UPPER, _UPPER + _LOWER],
    (BELOW, "ht40 stbc"): [_UPPER, _STBC_40, _STBC_40],
    (ABOVE, "legacy"): [_LOWER],
    (ABOVE, "ht20"): [_LOWER] * 2,
    (ABOVE, "ht20 stbc"): [_LOWER, _LOWER[2:], _LOWER[2:]],
    (ABOVE, "ht40"): [_LOWER, _UPPER + _LOWER],
    (ABOVE, "ht40 stbc"): [_LOWER, _STBC_40, _STBC_40],
}


def esp32_labelled_csi(secondary, kind):
    """Make a packet whose real parts are the subcarriers' distances from the primary channel.

    The imaginary parts tell the fields apart.
    """
    values = []
    for number, field in enumerate(ESP32_FIELDS[secondary, kind]):
        indices = np.array(field)
        tones = indices + {NONE: 0, ABOVE: 32, BELOW: -32}[secondary]
        sizes, first, last = np.abs(tones), 1, 28 if number else 26
        if number and "40" in kind:
            sizes, first, last = np.abs(indices), 2, 58
        values.append((tones - 20j * (number + 1)) * ((first <= sizes) & (sizes <= last)))
    return np.concatenate(values)


def esp_csi_cells(n, count, secondary=NONE, kind="legacy", primary=6):
    """Return the cells that esp-csi prints before the values of its `n`th packet at 100 Hz."""
    mode = f"{kind != 'legacy':d},0,{'40' in kind:d},1,1,0,{'stbc' in kind:d}"
    radio = f"-50,11,{mode},0,0,-95,0,{primary},{secondary},{10_000 * n},0,100,0"
    return f"CSI_DATA,{n},02:00:00:00:00:01,{radio},{count},0".split(",")


def c5_row(n, values, stated=None):
    cells = f"02:00:00:00:00:01,-50,11,-95,4,30,36,{10_000 * n},47,0,{stated or len(values)},0"
    return f'CSI_DATA,{n},{cells},"{list(map(int, values))}"\n'

"""Small SIMULATED files of research wearables, written from the formats' descriptions."""

import struct
from datetime import UTC, datetime
from functools import reduce
from io import BytesIO
from operator import xor
from zipfile import ZipFile

import numpy as np

G = 9.80665
# What the devices' clocks show: five seconds before the end of a leap day.
START_S = datetime(2024, 2, 29, 23, 59, 55, tzinfo=UTC).timestamp()
CWA_HEADER = b"MD\xfc\x03".ljust(1024, b"\0")
GAINS = np.array([25875, 25734, 25538])
OFFSETS = np.array([439, -662, -3056])


def noise(samples, bits, axes=3):
    """Signed counts over the whole range of so many bits."""
    return np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (samples, axes))


def cwa_block(payload, count, sequence, stamp_s, offset, **settings):
    """`settings` may replace `layout`, `rate_code`, `scales`, `session` and `fraction`."""
    time = datetime.fromtimestamp(int(stamp_s), UTC)
    date = (time.year - 2000) << 26 | time.month << 22 | time.day << 17
    header = struct.pack(
        "<2sHHIIIH4xBBhH",
        b"AX",
        508,
        settings.get("fraction", 0x8000 | int(stamp_s % 1 * 2**15)),
        settings.get("session", 7),
        sequence,
        date | time.hour << 12 | time.minute << 6 | time.second,
        settings.get("scales", 0) | 283,
        settings.get("rate_code", 0x4A),
        settings.get("layout", 0x32),
        offset,
        count,
    )
    block = header + payload.ljust(480, b"\0")
    return block + struct.pack("<H", -sum(struct.unpack("<255H", block)) % 2**16)


def cwa_blocks(counts, true_hz=100, start_s=START_S, first=0, exponents=None, **settings):
    """Stamp each block as the device does: when it next empties its buffer of 25 samples.

    With `exponents` the samples are packed. An old device, whose `fraction` is its own number,
    stamps the first sample after a whole second.
    """
    if exponents is None:
        samples = counts.astype("<i2")
        settings["layout"] = counts.shape[1] << 4 | 2
    else:
        samples = (((counts & 1023) << [0, 10, 20]).sum(axis=1) | exponents << 30).astype("<u4")
        settings["layout"] = 0x30
    whole_hz = 3200 >> 15 - settings.get("rate_code", 0x4A) % 16
    size = 480 // samples[:1].nbytes
    blocks = []
    for sequence, row in enumerate(range(0, len(samples), size), first):
        stamped = -(-(row + size) // 25) * 25
        stamp_s = round((start_s + stamped / true_hz) * 2**15) / 2**15
        offset = stamped - row - int(stamp_s % 1 * whole_hz)
        if "fraction" in settings:
            offset = round((int(stamp_s) - start_s) * true_hz) - row
        part = samples[row : row + size]
        blocks.append(cwa_block(part.tobytes(), len(part), sequence, stamp_s, offset, **settings))
    return blocks


def cwa(blocks):
    return CWA_HEADER + b"".join(blocks)


def hex_digits(counts):
    return "".join(f"{count & 0xFFF:03X}" for count in counts.ravel().tolist())


def geneactiv_pages(counts, page_s=3.5, start_s=START_S, serial="012345"):
    """`counts` has a fourth column, for the light and the button."""
    pages = []
    for sequence, row in enumerate(range(0, len(counts), 300)):
        time = datetime.fromtimestamp(start_s + sequence * page_s, UTC)
        pages.append(
            f"Recorded Data\nDevice Unique Serial Code:{serial}\nSequence Number:{sequence}\n"
            f"Page Time:{time:%Y-%m-%d %H:%M:%S}:{time.microsecond // 1000:03}\nUnassigned:\n"
            "Temperature:25.5\nBattery voltage:4.0500\nDevice Status:Recording\n"
            f"Measurement Frequency:{300 / page_s:.1f}\n{hex_digits(counts[row : row + 300])}\n"
        )
    return pages


def geneactiv(pages, zone="GMT +00:00"):
    """The header has 59 lines, on which other readers count."""
    lines = ["Device Identity", "Device Unique Serial Code:012345", "Device Type:GENEActiv   "]
    lines += [""] * 15 + ["Configuration Info", "Measurement Frequency:85.7 Hz", "", ""]
    lines += [f"Time Zone:{zone}", "", "Trial Info", "Study Centre:" + "\0" * 20]
    lines += [""] * 20 + ["Calibration Data"]
    for axis, gain, offset in zip("xyz", GAINS, OFFSETS, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    lines += ["Volts:300", "Lux:800", "", "Memory Status", f"Number of Pages:{len(pages)}", ""]
    return ("\n".join(lines) + "\n" + "".join(pages)).replace("\n", "\r\n").encode()


def twelve_bits(counts):
    digits = hex_digits(counts)
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_record(type_, time_s, payload):
    record = struct.pack("<BBIH", 0x1E, type_, int(time_s), len(payload)) + payload
    return record + bytes([reduce(xor, record) ^ 0xFF])


def gt3x_records(counts, type_=0x1A, rate_hz=30, start_s=START_S):
    pack = {
        0x00: lambda xyz: twelve_bits(xyz[:, [1, 0, 2]]),
        0x1A: lambda xyz: xyz.astype("<i2").tobytes(),
        0x1B: twelve_bits,
    }[type_]
    seconds = counts.reshape(-1, rate_hz, 3)
    return [gt3x_record(type_, start_s + index, pack(xyz)) for index, xyz in enumerate(seconds)]


def gt3x(records, log_name="log.bin", others=(), **changes):
    """`changes` replace lines of info.txt, and None leaves one out."""
    info = {
        "Serial_Number": "TAS1E00000001",
        "Sample_Rate": 30,
        "Start_Date": (int(START_S) + 62_135_596_800) * 10**7,
        "TimeZone": "00:00:00",
        "Acceleration_Scale": "256.0",
    } | changes
    lines = [f"{name.replace('_', ' ')}: {value}\r\n" for name, value in info.items() if value]
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, content in [(log_name, b"".join(records)), ("info.txt", "".join(lines)), *others]:
            archive.writestr(name, content)
    return buffer.getvalue()

"""Small SIMULATED files of every format, written from the formats' descriptions."""

import gzip
import struct
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
import xlwt

from harflow.captures.capture import ReadOptions
from harflow.captures.single_file import inspect_file
from harflow.simulate import card

COUNT = 40
SENDER = bytes.fromhex("020000000001")
OTHER_SENDER = bytes.fromhex("020000000002")


def look(folder, content, name="capture", **options):
    """Read a file with this content. Return the capture, and its warnings as one text."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    capture, warnings = inspect_file(folder / name, ReadOptions(**options))
    return capture, " | ".join(warnings)


def read_real(datasets, folder, name):
    """Return the path of a real capture, and its first stream, to compare with a reference."""
    path = datasets / "formats" / name
    return str(path), look(folder, path.read_bytes())[0].streams[0]


def channel(*shape, size=100):
    """Draw complex integers of about one amplitude, at any phase."""
    rng = np.random.default_rng(shape)
    return np.round(rng.uniform(0.7, 1, shape) * size * np.exp(2j * np.pi * rng.random(shape)))


def interleave_iq(values, dtype, imaginary_first=False):
    pair = [values.imag, values.real] if imaginary_first else [values.real, values.imag]
    return np.stack(pair, axis=-1).astype(dtype).ravel()


def intel():
    return card.capture(np.arange(COUNT) / 100, channel(COUNT, 30, 3), np.random.default_rng(0))


def atheros_record(n, csi, order="<", sender=SENDER):
    """Encode one record from `csi` of shape (tone, rx, tx)."""
    words = interleave_iq(csi, int, imaginary_first=True).tolist()
    packed = sum(word % 1024 << 10 * position for position, word in enumerate(words))
    body = packed.to_bytes(-(-10 * len(words) // 32) * 4, "little")
    frame = bytes(10) + sender + bytes(8)
    fields = 10_000 * n % 2**32, len(body), 2437, 0, 0, 0, 0, *csi.shape, 50, 50, 50, 50, len(frame)
    header = struct.pack(f"{order}HQHH11BH", 25 + len(body) + len(frame), *fields)
    return header + body + frame


def atheros(csi=None, order="<"):
    csi = channel(COUNT, 56, 2, 2, size=400) if csi is None else csi
    return b"".join(atheros_record(n, packet_csi, order) for n, packet_csi in enumerate(csi))


def feitcsi(csi=None, first=0):
    records = []
    for n, packet_csi in enumerate(channel(COUNT, 56, 2, 1) if csi is None else csi, start=first):
        tones, rx, tx = packet_csi.shape
        header = struct.pack(
            "<I42xBB4xI12x6s14xI180x", 4 * packet_csi.size, rx, tx, tones, SENDER, 10_000 * n
        )
        records.append(header + interleave_iq(packet_csi.transpose(1, 2, 0), "<i2").tobytes())
    return b"".join(records)


def nexmon_words(csi, chip):
    if chip in ("4339", "43455c0"):
        return interleave_iq(csi, "<i2").tobytes()
    mantissa_bits, exponent_bits = {"4358": (9, 5), "4366c0": (12, 6)}[chip]
    real, imaginary = (
        np.abs(part).astype(int) | (part < 0) << mantissa_bits - 1 for part in (csi.real, csi.imag)
    )
    exponents = np.arange(len(csi)) % 2 + 2**exponent_bits - 3
    return (
        ((real << mantissa_bits | imaginary) << exponent_bits | exponents).astype("<u4").tobytes()
    )


def nexmon_packet(words, sequence=0, link=0, sender=SENDER):
    """Build a packet whose chip field always claims a bcm43455c0."""
    body = struct.pack("<HbB6sHHHH", 0x1111, -50, 8, sender, sequence, link, 0x1006, 0x65) + words
    udp = struct.pack(">HHHH", 5500, 5500, 8 + len(body), 0) + body
    return b"\xff" * 6 + b"NEXMON\x08\x00\x45" + bytes(19) + udp


def pcap(packets, times_s, order="<"):
    content = struct.pack(f"{order}IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**18, 1)
    for packet, time_s in zip(packets, times_s, strict=True):
        timestamp = divmod(round((1.7e9 + time_s) * 1e6), 10**6)
        content += struct.pack(f"{order}4I", *timestamp, len(packet), len(packet)) + packet
    return content


def pcapng(packets, times_s):
    def block(kind, body):
        size = struct.pack("<I", 12 + len(body) + -len(body) % 4)
        return struct.pack("<I", kind) + size + body + bytes(-len(body) % 4) + size

    content = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    content += block(1, struct.pack("<HHIHHB3xI", 1, 0, 2**18, 9, 1, 9, 0))
    for packet, time_s in zip(packets, times_s, strict=True):
        timestamp = divmod(17 * 10**17 + round(time_s * 1e9), 2**32)
        content += block(6, struct.pack("<5I", 0, *timestamp, len(packet), len(packet)) + packet)
    return content


def nexmon(chip="43455c0", container=pcap, csi=None, **options):
    csi = channel(COUNT, 64, size=250) if csi is None else csi
    packets = [
        nexmon_packet(nexmon_words(packet_csi, chip), 16 * n) for n, packet_csi in enumerate(csi)
    ]
    return container(packets, np.arange(len(csi)) / 100, **options)


def esp32_row(n, csi, style="tool", mac="02:00:00:00:00:01", stated=None):
    values = interleave_iq(csi, int, imaginary_first=True).astype(str)
    clock_us = (2**32 - 50_000 + 10_000 * n) % 2**32
    count = stated or len(values)
    radio_fields = f"{mac},-50,11,1,0,0,1,1,0,0,0,0,-95,0,6,0,{clock_us},0,100,0"
    c6_fields = f"{mac},-50,11,-95,4,30,6,{clock_us},47,0"
    return {
        "tool": f"CSI_DATA,STA,{radio_fields},0,{n / 100},{count},[{' '.join(values)} ]\n",
        "esp-csi": f'CSI_DATA,{n},{radio_fields},{count},1,"[{",".join(values)}]"\n',
        "c6": f'CSI_DATA,{n},{c6_fields},{count},0,"[{",".join(values)}]"\n',
    }[style]


def pulses(bins=40):
    """Make a baseband frame for each step of a target that recedes by a quarter of a bin."""
    peaks = 10 + np.arange(COUNT)[:, None] / 4
    return (0.01 * np.exp(-(((np.arange(bins) - peaks) / 8) ** 2) + 1j * peaks)).astype("c8")


def xethru_baseband(rows=None):
    rows = np.hstack([pulses().real, pulses().imag]) if rows is None else rows
    pack_header = struct.Struct("<II4f").pack
    return b"".join(
        pack_header(n, len(row) // 2, 0.0514, 2.916e9, 7.29e9, 0.4) + row.astype("<f4").tobytes()
        for n, row in enumerate(rows, start=1)
    )


def xethru_datafloat(rows=None):
    rows = np.hstack([pulses().real, pulses().imag]) if rows is None else rows
    return b"".join(
        struct.pack("<3I", 0, n, len(row)) + row.astype("<f4").tobytes()
        for n, row in enumerate(rows, start=1)
    )


def ancortek(samples, per_sweep=16, bandwidth_hz=400_000_000):
    lines = [f"{value.real:.1f}{value.imag:+.1f}i\n" for value in samples.ravel()]
    return f"5800000000\n1\n{per_sweep}\n{bandwidth_hz}\n" + "".join(lines)


def npz(**changes):
    arrays = {
        "power_db": -np.abs(channel(8, COUNT, size=30).real),
        "doppler_hz": np.linspace(-35, 35, 8),
        "time_s": np.arange(COUNT) / 50,
    }
    kept = {name: array for name, array in (arrays | changes).items() if array is not None}
    buffer = BytesIO()
    np.savez_compressed(buffer, **kept)
    return buffer.getvalue()


ROWS = [["time (s)", "acc x (g)", "acc y (g)", "acc z (g)"]]
ROWS += [[n / 50, n / 1000, 0.0, 1.0] for n in range(COUNT)]


def csv(rows=ROWS):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def zipped(files):
    buffer = BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xls(rows=ROWS):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Raw Data")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    buffer = BytesIO()
    book.save(buffer)
    return buffer.getvalue()


LOGS = {
    "intel5300": intel,
    "atheros": atheros,
    "atheros, big-endian": lambda: b"\xff" + atheros(order=">"),
    "feitcsi": feitcsi,
    "nexmon": nexmon,
    "nexmon, floats": lambda: nexmon("4366c0"),
    "nexmon, pcapng": lambda: nexmon(container=pcapng),
    "xethru, baseband": xethru_baseband,
    "xethru, datafloat": xethru_datafloat,
}
CONTAINERS = {
    "npz": npz,
    "zip": lambda: zipped({"acc.csv": csv()}),
    "gzip": lambda: gzip.compress(csv().encode()),
    "xlsx": lambda: xlsx(data=ROWS),
    "xls": xls,
}

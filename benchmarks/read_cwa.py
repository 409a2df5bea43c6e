"""Reading a SIMULATED week of an Axivity at 100 Hz, beside actfast.

Both give float32 acceleration and a time for each sample. `ours_gb` and `peer_gb` are the peak
resident memory of a process that does nothing else, and `growth` is how much longer harflow takes
for the week than for a day. With the argument `ax6` the device has a gyroscope too.
"""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import actfast
import numpy as np
from timing import finish, median_s

import harflow
from harflow.core.streams import Array

DAY_SAMPLES = 24 * 3600 * 100
START = np.datetime64("2024-03-04T09:00:00")
BLOCK = np.dtype(
    {
        "names": ["magic", "fraction", "sequence", "time", "rate", "layout", "offset", "count"],
        "formats": ["S4", "<u2", "<u4", "<u4", "u1", "u1", "<i2", "<u2"],
        "offsets": [0, 4, 10, 14, 24, 25, 26, 28],
        "itemsize": 512,
    }
)
# Linux's own count starts afresh with a program, while ru_maxrss is inherited from its parent.
PEAK_KB = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def packed_time(seconds: Array) -> Array:
    """Pack seconds after START, all within its month."""
    days, seconds = np.divmod(seconds + (START - START.astype("datetime64[M]")).astype(int), 86400)
    clock = seconds // 3600 << 12 | seconds // 60 % 60 << 6 | seconds % 60
    return np.asarray(24 << 26 | 3 << 22 | (days + 1) << 17 | clock)


def write_file(days: int, has_gyro: bool, folder: Path) -> Path:
    count = 40 if has_gyro else 120
    rng = np.random.default_rng(0)
    words = rng.integers(2**16, size=(days * DAY_SAMPLES // count, 256), dtype=np.uint16)
    words[:, :15] = words[:, -1:] = 0
    blocks = words.view(BLOCK)[:, 0]
    firsts = count * np.arange(len(blocks))
    blocks["magic"] = b"AX\xfc\x01"
    blocks["fraction"] = 0x8000
    blocks["sequence"] = np.arange(len(blocks))
    blocks["time"] = packed_time(firsts // 100)
    blocks["rate"] = 0x4A
    blocks["layout"] = 0x62 if has_gyro else 0x30
    blocks["offset"] = -(firsts % 100)
    blocks["count"] = count
    words[:, -1] = -words.sum(axis=1, dtype=np.uint16)
    path = folder / f"{days}.cwa"
    with path.open("wb") as file:
        file.write(b"MD\xfc\x03".ljust(1024, b"\0"))
        words.tofile(file)
    return path


def ours(path: Path) -> tuple[Array, Array]:
    acc = harflow.read(path, timezone="UTC")[0]
    return acc.time_s, acc.values


def peer(path: Path) -> tuple[Array, Array]:
    samples = actfast.read(path)["timeseries"]["high_frequency"]
    return samples["datetime"], samples["acceleration"]


def check_agreement(path: Path) -> None:
    time_s, acc = ours(path)
    peer_ns, peer_g = peer(path)
    assert len(time_s) == len(peer_ns) == 7 * DAY_SAMPLES
    for day in range(7):
        rows = slice(day * DAY_SAMPLES, (day + 1) * DAY_SAMPLES)
        np.testing.assert_allclose(acc[rows], peer_g[rows] * 9.80665, rtol=1e-6)
        np.testing.assert_allclose(time_s[rows], (peer_ns[rows] - peer_ns[0]) / 1e9, 0, 1e-5)


def peak_gb(library: str, path: Path) -> float:
    program = f"import sys, {library}; {library}.read(sys.argv[1]); {PEAK_KB}"
    return int(subprocess.check_output([sys.executable, "-Wignore", "-c", program, path])) / 1e6


def main() -> None:
    with TemporaryDirectory() as folder:
        day, week = (write_file(days, "ax6" in sys.argv, Path(folder)) for days in (1, 7))
        check_agreement(week)
        peer_s, ours_s, day_s = median_s(
            partial(peer, week), partial(ours, week), partial(ours, day), rounds=5
        )
        ours_gb, peer_gb = peak_gb("harflow", week), peak_gb("actfast", week)
    finish(ours_s, peer_s, growth=ours_s / day_s, ours_gb=ours_gb, peer_gb=peer_gb)


if __name__ == "__main__":
    main()

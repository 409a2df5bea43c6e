"""Reading and scaling 100,000 Intel 5300 packets, beside csiread.

The log is a real one from HARFLOW_DATASETS, repeated on a running clock, or else a simulated one.
`growth` is how much longer harflow takes for ten times the packets.
"""

import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import csiread
import numpy as np
from timing import finish, median_s

import harflow
from harflow.core.intel5300 import HEADER, payload_bytes
from harflow.core.streams import Array
from harflow.simulate import card

PACKETS = 100_000
REAL = Path(os.environ.get("HARFLOW_DATASETS", ""), "formats/intel5300/userA-1-1-1-1-r1.dat")


def some_records() -> Array:
    """A row of bytes for each packet, with three receive antennas and one sender."""
    print(f"packets from {REAL.name if REAL.is_file() else 'the simulator (SIMULATED)'}")
    if REAL.is_file():
        log = REAL.read_bytes()
    else:
        log = card.capture(np.arange(1000) / 1000, np.ones((1000, 30, 3)), np.random.default_rng(0))
    return np.frombuffer(log, np.uint8).reshape(-1, HEADER.itemsize + payload_bytes(3))


def write_log(records: Array, packets: int, folder: Path) -> Path:
    log = np.resize(records, (packets, records.shape[1]))
    log[:, 3:7] = (1000 * np.arange(packets)).astype("<u4").view(np.uint8).reshape(-1, 4)
    log.tofile(path := folder / f"{packets}.dat")
    return path


def ours(path: Path) -> Array:
    return harflow.read(path)[0].values


def peer(path: Path) -> Array:
    """At its fastest: told the number of antennas and packets, and scaling in place."""
    log = csiread.Intel(str(path), nrxnum=3, ntxnum=1, if_report=False, bufsize=PACKETS)
    log.read()
    return np.asarray(log.get_scaled_csi(inplace=True))


def main() -> None:
    records = some_records()
    with TemporaryDirectory() as folder:
        log, large = (write_log(records, size, Path(folder)) for size in (PACKETS, 10 * PACKETS))
        np.testing.assert_allclose(ours(log), peer(log), rtol=1e-5)
        peer_s, ours_s, large_s = median_s(
            partial(peer, log), partial(ours, log), partial(ours, large)
        )
    finish(ours_s, peer_s, growth=large_s / ours_s)


if __name__ == "__main__":
    main()

"""Reading a MAT-file of 3,000 Intel 5300 records (SIMULATED), beside scipy.io.loadmat.

`growth` is how much longer harflow takes for ten times the records.
"""

import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy.io
from timing import finish, median_s

import harflow
from harflow.core.streams import Array

PACKETS = 3000
OTHER_FIELDS = "bfee_count", "Nrx", "Ntx", "rssi_a", "rssi_b", "rssi_c", "noise", "agc", "rate"


def write_records(packets: int, folder: Path) -> Path:
    """Save a cell array of structs, as the Linux 802.11n CSI Tool's read_bf_file returns."""
    parts = np.random.default_rng(0).integers(-40, 40, (2, packets, 3, 3, 30))
    trace = np.empty((packets, 1), object)
    for row, csi in enumerate(parts[0] + 1j * parts[1]):
        trace[row, 0] = {"timestamp_low": 1e3 * row, **dict.fromkeys(OTHER_FIELDS, 3.0), "csi": csi}
    scipy.io.savemat(path := folder / f"{packets}.mat", {"trace": trace}, do_compression=True)
    return path


def ours(path: Path) -> Array:
    return harflow.read(path)[0].values


def peer(path: Path) -> Array:
    records = scipy.io.loadmat(path)["trace"][:, 0]
    return np.array([record["csi"][0, 0].T for record in records])


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    with TemporaryDirectory() as folder:
        file, large = (write_records(size, Path(folder)) for size in (PACKETS, 10 * PACKETS))
        np.testing.assert_array_equal(ours(file), peer(file))
        peer_s, ours_s, large_s = median_s(
            partial(peer, file), partial(ours, file), partial(ours, large), rounds=3
        )
    finish(ours_s, peer_s, growth=large_s / ours_s)


if __name__ == "__main__":
    main()

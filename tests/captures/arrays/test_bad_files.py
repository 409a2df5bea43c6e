"""Files that are damaged, too large, or would have code run or other files opened."""

import struct
import tracemalloc
import zlib
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import pytest
from array_files import CONTAINERS, cells, hdf5, hdf5_by, mat6, npy, npz, parquet
from samples import channel, look

from harflow import InputError
from harflow.captures.arrays import child_process
from harflow.captures.arrays import hdf5 as hdf5_format

pytestmark = pytest.mark.filterwarnings("error")
CSI = channel(32, 30)
TIME_S = np.arange(32) / 100
FILES = {name: write(csi=CSI, t=TIME_S) for name, write in CONTAINERS.items()}
FILES["npy"] = npy(CSI)
FILES["records"] = mat6(trace=cells([{"csi": csi, "t": n / 100} for n, csi in enumerate(CSI)]))
FILES["parquet"] = parquet(t=TIME_S, csi=np.abs(CSI).tolist())


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_data_or_a_refusal(tmp_path, name):
    content = FILES[name]
    rng = np.random.default_rng(1)
    for size in rng.integers(130, len(content), 6):
        with pytest.raises(InputError):
            look(tmp_path, content[:size], rate_hz=100)
    for _ in range(20):
        start = rng.integers(8, rng.choice([300, len(content)]))
        junk = [rng.bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(4)][rng.integers(4)]
        with suppress(InputError):
            look(tmp_path, content[:start] + junk + content[start + 4 :], rate_hz=100)


def mat_claiming(rows):
    """Compress an array of doubles whose shape and size claim more rows than it has."""
    plain = mat6(csi=np.ones((40, 30)))
    element = bytearray(plain[128:])
    struct.pack_into("<I", element, 4, 2**32 - 8)
    struct.pack_into("<i", element, 32, rows)
    packed = zlib.compress(element)
    return plain[:128] + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat_claiming(10**8), "24,000 MB, over the limit of 2,000 MB"),
        (mat_claiming(40), "4,295 MB, over the limit of 2,000 MB"),
        (npy(CSI).replace(b"(32, 30), }       ", b"(320000000, 30), }"), "cut off"),
        (npy(CSI) + npy(CSI), "several are saved into one file"),
        (hdf5_by(lambda f: f.create_dataset("csi", (10**6, 30), "c8", chunks=True)), "not written"),
    ],
    ids=range(5),
)
def test_nothing_is_allocated_for_a_size_that_a_file_claims(tmp_path, content, message):
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        look(tmp_path, content, rate_hz=100)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 30e6


def test_nothing_is_unpickled(tmp_path):
    class Touching:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    def as_pandas(file):
        file["frame/block0_values"] = np.abs(CSI)
        file["frame"].attrs["pandas_type"] = np.bytes_("frame")

    objects = np.array([Touching()])
    for content in (npy(objects), npz(csi=objects, t=TIME_S, rssi=TIME_S)):
        with pytest.raises(InputError, match="does not unpickle"):
            look(tmp_path, content)
    assert not (tmp_path / "touched").exists()
    with pytest.raises(InputError, match="to_parquet"):
        look(tmp_path, hdf5_by(as_pandas))


def test_no_other_file_is_opened_and_no_plugin_loaded(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "other.raw"
    other.write_bytes(hdf5(csi=CSI))
    raw.write_bytes(CSI.tobytes())

    def fill(file):
        file["linked"] = h5py.ExternalLink(str(other), "csi")
        file["soft"] = h5py.SoftLink("/linked")
        file.create_dataset("stored", CSI.shape, CSI.dtype, external=[(str(raw), 0, CSI.nbytes)])
        layout = h5py.VirtualLayout(CSI.shape, CSI.dtype)
        layout[:] = h5py.VirtualSource(str(other), "csi", CSI.shape)
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("packed", data=CSI, compression=32015, allow_unknown_filter=True)

    content = hdf5_by(fill)
    for name in ("linked", "soft", "stored", "virtual", "packed"):
        with pytest.raises(InputError, match=f"{name} holds .* does not (follow|load)"):
            look(tmp_path, content, variable=name, rate_hz=100)


def test_a_group_inside_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="nested over 20 deep"):
        look(tmp_path, hdf5_by(lambda file: file.update(loop=file["/"])))


def test_a_library_that_hangs_costs_only_its_file(tmp_path, monkeypatch):
    slow = hdf5(**{f"trial{n}": TIME_S for n in range(200)})
    with monkeypatch.context() as patch:
        patch.setattr(child_process, "_MIN_TIMEOUT_S", 1e-3)
        patch.setattr(child_process, "_SLOWEST_BYTES_PER_S", np.inf)
        with pytest.raises(InputError, match="crashed or hung"):
            look(tmp_path, slow)
    assert look(tmp_path, FILES["hdf5"])[0].streams[0].values.shape == (32, 30, 1, 1)


def test_a_parquet_page_with_a_wrong_checksum_is_refused(tmp_path):
    frame = pd.DataFrame({"t": TIME_S, "x": 1 + TIME_S})
    content = frame.to_parquet(compression=None, write_page_checksum=True)
    with pytest.raises(InputError, match="checksum"):
        look(tmp_path, content.replace(frame["x"][5].tobytes(), bytes(8)))


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5_format, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install '\.\[hdf5\]'"):
        look(tmp_path, FILES["mat73"])

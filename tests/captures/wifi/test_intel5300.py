import csiread
import numpy as np
import pytest
from support import texts

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.formats import read_capture
from harflow.core.intel5300 import HEADER, payload_bytes
from harflow.core.warnings import collect_warnings

RECORD_BYTES = HEADER.itemsize + payload_bytes(2)


@pytest.fixture
def log(simulated):
    return next(simulated.rglob("*.dat"))


def read(path, **options):
    return read_capture(path, ReadOptions(**options)).streams[0]


def read_with_csiread(path):
    reference = csiread.Intel(str(path), nrxnum=3, ntxnum=3, if_report=False)
    reference.read()
    return reference.get_scaled_csi()


def assert_same(actual, expected):
    expected = expected[:, :, expected.any(axis=(0, 1, 3))][..., : actual.shape[3]]
    np.testing.assert_allclose(np.nan_to_num(actual), expected, rtol=1e-5)


def test_simulated_log_reads_as_csiread_reads_it(log):
    assert_same(read(log).values, read_with_csiread(log))


@pytest.mark.parametrize(
    "name",
    [
        "example.dat",
        "log.all_csi.6.7.6.dat",
        "mixed_tx.dat",
        "sample_0x1_ap.dat",
        "sample_0x5_64_3000.dat",
        "userA-1-1-1-1-r1.dat",
        "walk_1597159688.dat",
    ],
)
def test_real_log_reads_as_csiread_reads_it(datasets, name):
    path = datasets / "formats/intel5300" / name
    assert_same(read(path, rate_hz=100).values, read_with_csiread(path))


def test_stale_packets_in_a_real_log_do_not_stretch_it(datasets):
    stream = read(datasets / "wifi_rooms/room_a/fall/s4_06.dat")
    assert np.diff(stream.time_s).max() < 1
    assert stream.rate_hz == pytest.approx(20, rel=0.01)


def test_no_other_real_radio_format_passes_for_intel(datasets):
    kinds = ("atheros", "esp32", "feitcsi", "nexmon", "xethru")
    others = [path for kind in kinds for path in (datasets / "formats" / kind).rglob("*.*")]
    assert len(others) > 10
    for path in others:
        with pytest.raises(CaptureError):
            read(path, format="intel5300")


@pytest.mark.parametrize(
    ("damage", "lost", "warning"),
    [
        (lambda log: log[:-40], [-1], "cut off"),
        (lambda log: log[: 9 * RECORD_BYTES + 60] + log[10 * RECORD_BYTES :], [9], "cut off"),
        (
            lambda log: log[: 9 * RECORD_BYTES] + b"\0\4\xc1abc" + log[9 * RECORD_BYTES :],
            [],
            "hold no samples",
        ),
        (
            lambda log: log[: 9 * RECORD_BYTES] + b"\xff" * 9 + log[9 * RECORD_BYTES + 9 :],
            [9],
            "hold no samples",
        ),
        (lambda log: log[: 9 * RECORD_BYTES] + log[8 * RECORD_BYTES :], [], "repeated a timestamp"),
    ],
)
def test_damage_costs_only_the_record_that_it_hits(log, tmp_path, damage, lost, warning):
    (tmp_path / "any.name").write_bytes(damage(log.read_bytes()))
    with collect_warnings() as caught:
        damaged = read(tmp_path / "any.name")
    np.testing.assert_array_equal(damaged.values, np.delete(read(log).values, lost, axis=0))
    assert warning in texts(caught)


def test_a_stopped_clock_needs_the_manifests_rate(log, tmp_path):
    records = np.fromfile(log, np.uint8).reshape(-1, RECORD_BYTES)
    records[:, 3:7] = 4
    records.tofile(tmp_path / "log.dat")
    with pytest.raises(CaptureError, match="rate_hz"):
        read(tmp_path / "log.dat")
    assert read(tmp_path / "log.dat", rate_hz=500).time_s[1000] == 2

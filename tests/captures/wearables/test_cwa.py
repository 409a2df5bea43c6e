import os

import actfast
import numpy as np
import pytest
from samples import look
from wearable_files import CWA_HEADER, START_S, G, cwa, cwa_block, cwa_blocks, noise

import harflow
from harflow.captures import limits
from harflow.captures.capture import UNIX

AX6_SCALES = 4 << 13 | 3 << 10  # 4096 counts to a g, and a range of 1000 deg/s.


def by_actfast(path):
    return actfast.read(path)["timeseries"]["high_frequency"]


@pytest.mark.parametrize("is_packed", [True, False])
def test_an_ax3_gives_its_counts_at_256_to_a_g(tmp_path, is_packed):
    counts = noise(500, 10 if is_packed else 16)
    exponents = np.arange(500) % 4 if is_packed else None
    capture, warnings = look(tmp_path, cwa(cwa_blocks(counts, exponents=exponents)), timezone="UTC")
    (acc,) = capture.streams
    expected_g = (counts << exponents[:, None] if is_packed else counts) / 256
    np.testing.assert_allclose(acc.values, expected_g * G, rtol=1e-6)
    np.testing.assert_array_equal(by_actfast(tmp_path / "capture")["acceleration"], expected_g)
    assert (acc.name, acc.unit, acc.channels) == ("imu.acc", "m/s^2", ("x", "y", "z"))
    assert (capture.format, capture.clock, warnings) == ("cwa", UNIX, "")


def test_an_ax6_puts_its_gyroscope_first(tmp_path):
    counts = noise(200, 16, axes=6)
    acc, gyro = look(tmp_path, cwa(cwa_blocks(counts, scales=AX6_SCALES)))[0].streams
    np.testing.assert_allclose(acc.values, counts[:, 3:] / 4096 * G, rtol=1e-6)
    np.testing.assert_allclose(gyro.values, np.radians(counts[:, :3] * 1000 / 2**15), rtol=1e-6)
    peer = by_actfast(tmp_path / "capture")
    np.testing.assert_allclose(acc.values, peer["acceleration"] * G, rtol=1e-6)
    np.testing.assert_allclose(gyro.values, np.radians(peer["gyroscope"]), rtol=1e-6)
    assert (gyro.name, gyro.unit) == ("imu.gyro", "rad/s")


def test_the_manifest_names_the_sensor_and_picks_a_quantity(tmp_path):
    counts = noise(100, 16, axes=9)
    content = cwa(cwa_blocks(counts, scales=AX6_SCALES))
    assert [stream.kind for stream in look(tmp_path, content)[0].streams] == ["acc", "gyro", "mag"]
    (mag,) = look(tmp_path, content, sensor="wrist", quantity="mag")[0].streams
    np.testing.assert_array_equal(mag.values, counts[:, 6:] / 16)
    assert (mag.name, mag.unit) == ("wrist.mag", "uT")
    with pytest.raises(harflow.InputError, match="holds acc, but no gyro"):
        look(tmp_path, cwa(cwa_blocks(counts[:, :3])), quantity="gyro")


def test_a_dead_sensor_is_left_out_or_is_a_defect(tmp_path):
    counts = noise(100, 16, axes=6) * [0, 0, 0, 1, 1, 1]
    capture, warnings = look(tmp_path, cwa(cwa_blocks(counts)))
    assert [stream.kind for stream in capture.streams] == ["acc"]
    assert "left out: its sensor is dead" in warnings
    assert "dead" in look(tmp_path, cwa(cwa_blocks(counts[:, :3])))[0].defect


@pytest.mark.parametrize(
    ("true_hz", "settings", "tolerance_s"),
    [
        (98.86, {}, 1e-4),
        (12.7, {"rate_code": 0x47}, 1e-4),
        (3150, {"rate_code": 0x4F}, 1e-4),
        (98.86, {"fraction": 12345}, 0.011),
    ],
    ids=["100 Hz", "12.5 Hz", "3200 Hz", "whole seconds"],
)
def test_samples_are_timed_at_the_true_rate(tmp_path, true_hz, settings, tolerance_s):
    blocks = cwa_blocks(noise(4000, 16), true_hz, START_S + 0.3, **settings)
    capture, warnings = look(tmp_path, cwa(blocks), timezone="UTC")
    (acc,) = capture.streams
    assert acc.time_s[0] == 0
    since_start_s = capture.start_s - START_S + acc.time_s
    np.testing.assert_allclose(since_start_s, 0.3 + np.arange(4000) / true_hz, 0, tolerance_s)
    assert acc.rate_hz == pytest.approx(true_hz, rel=5e-4)
    assert warnings == ""


def test_the_offset_from_utc_is_that_at_the_start(tmp_path):
    before_summer_time_s = np.datetime64("2024-03-31T01:59:58").astype(int)
    content = cwa(cwa_blocks(noise(800, 16), start_s=before_summer_time_s))
    capture, _ = look(tmp_path, content, timezone="Europe/Berlin")
    assert capture.start_s == pytest.approx(before_summer_time_s - 3600, abs=1e-3)
    assert capture.streams[0].end_s == pytest.approx(8, abs=1e-3)
    capture, warnings = look(tmp_path, content)
    assert capture.start_s == pytest.approx(before_summer_time_s, abs=1e-3)
    assert "manifest's timezone" in warnings


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda block: block[:99] + bytes([block[99] ^ 1]) + block[100:], "failed their checksum"),
        (lambda block: block[:301], "cut off"),
        (lambda block: b"\xff" * 512, "hold no samples"),
        (lambda block: b"", "gaps"),
        (lambda block: cwa_block(block[30:510], 80, 3, START_S, 0, session=6), "another session"),
    ],
    ids=["changed", "cut", "erased", "missing", "stale"],
)
def test_a_bad_block_leaves_a_gap(tmp_path, change, warning):
    counts = noise(800, 16)
    blocks = cwa_blocks(counts, true_hz=99)
    blocks[3] = change(blocks[3])
    capture, warnings = look(tmp_path, cwa(blocks))
    kept = np.r_[:240, 320:800]
    np.testing.assert_allclose(capture.streams[0].values, counts[kept] / 256 * G, rtol=1e-6)
    np.testing.assert_allclose(capture.streams[0].time_s, kept / 99, 0, 1e-4)
    assert warning in warnings


def test_a_file_without_blocks_or_over_the_limit_is_refused(tmp_path):
    with pytest.raises(harflow.InputError, match="no whole record"):
        look(tmp_path, CWA_HEADER)
    os.truncate(tmp_path / "capture", limits.MAX_CWA_BYTES + 1)
    with pytest.raises(harflow.InputError, match="over the limit of 1,200 MB"):
        harflow.read(tmp_path / "capture")


def test_a_real_ax3_agrees_with_actfast(tmp_path, datasets):
    path = datasets / "devices/ax3_testfile.cwa"
    capture, _ = look(tmp_path, path.read_bytes())
    (acc,) = capture.streams
    peer = by_actfast(path)
    np.testing.assert_allclose(acc.values, peer["acceleration"] * G, rtol=1e-6)
    # actfast steps through each block at the nominal rate, and so jumps 14 ms between them.
    np.testing.assert_allclose(capture.start_s + acc.time_s, peer["datetime"] / 1e9, 0, 0.02)
    np.testing.assert_allclose(np.diff(acc.time_s), 1 / acc.rate_hz, rtol=1e-3)

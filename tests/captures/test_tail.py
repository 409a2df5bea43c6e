import re

import numpy as np
import pytest
from motion import ACC_HEADINGS, tumble
from support import chunks

from harflow.captures import tail
from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.formats import read_capture
from harflow.simulate import routines, sensors
from harflow.simulate.body import Person
from harflow.simulate.room import Room


@pytest.mark.parametrize("sensor", [sensors.WIFI, sensors.IMU, sensors.FMCW, sensors.UWB], ids=str)
def test_a_growing_file_gives_every_sample_once_at_its_time(sensor, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    options = ReadOptions(rate_hz=sensor.options()["rate_hz"] or None)
    body, _ = routines.perform_actions([routines.walking(4)], Person(), 3, rng)
    (whole := tmp_path / "whole").write_bytes(
        b"".join(sensor.capture(body, Room.random(rng), 3, rng))
    )
    monkeypatch.setattr(tail, "_MAX_BYTES", whole.stat().st_size // 4)
    monkeypatch.setattr(tail, "_OVERLAP_BYTES", whole.stat().st_size // 20)
    monkeypatch.setattr(tail, "_MIN_FIRST_S", 0)
    monkeypatch.setattr(tail, "_MIN_FIRST_SAMPLES", 0)
    reader, parts = tail.TailReader("growing", options), []
    for chunk in chunks(whole.read_bytes(), 11):
        reader.add(chunk)
        parts.append(reader.new_samples()[0])
        assert len(reader._buffer) <= tail._MAX_BYTES
    expected = read_capture(whole, options).streams[0]
    for field in ("time_s", "values"):
        joined = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_allclose(joined, getattr(expected, field), atol=1e-6)


def table_lines(time_s, values):
    return [
        f"{t:.3f},{x:.4f},{y:.4f},{z:.4f}\n" for t, (x, y, z) in zip(time_s, values, strict=True)
    ]


def test_a_long_feed_survives_junk_a_reboot_and_a_frozen_sensor_in_flat_memory(monkeypatch):
    monkeypatch.setattr(tail, "_MAX_BYTES", 20_000)
    monkeypatch.setattr(tail, "_OVERLAP_BYTES", 10_000)
    values = np.random.default_rng(0).normal([0, 0, 9.8], 0.1, (9000, 3)).round(4)
    values[6000:8000] = values[6000]
    header = "time (s),acc_x (m/s^2),acc_y (m/s^2),acc_z (m/s^2)\n"
    lines = table_lines(np.arange(9000) % 5000 / 50, values)
    lines.insert(5000, f"rst:0x1 (POWERON_RESET)\n{header}")
    lines.insert(2000, "40.0,0.1,0.2,9.8,40.02,0.1\n")
    reader, parts = tail.TailReader("stdin", ReadOptions()), []
    for chunk in chunks("".join(["\0", header, *lines]).encode(), 60):
        reader.add(chunk)
        parts += reader.new_samples()
        assert len(reader._buffer) + len(reader.unread) <= 20_100
    time_s = np.concatenate([part.time_s for part in parts])
    rows = np.rint(time_s * 50).astype(int)
    np.testing.assert_allclose(np.concatenate([part.values for part in parts]), values[rows])
    assert list(rows) == list(range(9000))


def test_a_format_that_spoils_many_lines_is_an_error_and_not_junk():
    values = np.random.default_rng(0).normal([0, 5, 8], 0.1, (120, 3))
    lines = table_lines(np.arange(120) / 50, values)
    reader = tail.TailReader("stdin", ReadOptions(quantity="acc"))
    reader.add("".join(lines[:100]).encode())
    assert len(reader.new_samples()[0].time_s) == 100
    reader.add(re.sub(r"-([\d.]+)", r"(\1)", "".join(lines[100:])).encode())
    with pytest.raises(CaptureError, match="is not a number"):
        reader.new_samples()


def test_batches_that_are_stamped_on_arrival_come_once_each_on_their_grid():
    rng = np.random.default_rng(0)
    rows = np.arange(1500)
    arrival_s = (rows // 10 * 10 + 9) / 50 + rng.uniform(0, 0.03, 150).repeat(10) + rows % 10 / 1000
    values = tumble(rows / 50)["acc"].round(4)
    content = "".join([f"time (s),{ACC_HEADINGS}\n", *table_lines(arrival_s, values)])
    reader, parts = tail.TailReader("stdin", ReadOptions()), []
    for chunk in chunks(content.encode(), 20):
        reader.add(chunk)
        parts += reader.new_samples()
    np.testing.assert_allclose(np.concatenate([part.values for part in parts]), values)
    np.testing.assert_allclose(np.diff(np.concatenate([part.time_s for part in parts])), 0.02, 0.2)

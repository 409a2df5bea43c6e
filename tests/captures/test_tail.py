import numpy as np
import pytest
from support import growing

from harflow.captures import tail
from harflow.captures.capture import ReadOptions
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
    reader, parts = tail.TailReader(tmp_path / "growing", options), []
    for _ in growing(whole, tmp_path / "growing", 11):
        parts.append(reader.new_samples()[0])
        assert len(reader._buffer) <= tail._MAX_BYTES
    expected = read_capture(whole, options).streams[0]
    for field in ("time_s", "values"):
        joined = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_allclose(joined, getattr(expected, field), atol=1e-6)

import json
from contextlib import suppress

import numpy as np
import pytest
from motion import ACC, GYRO, MAG, TIME_S, assert_streams
from samples import look

from harflow import InputError
from harflow.captures import limits

EXPECTED = {"imu.acc": ACC, "imu.gyro": GYRO, "imu.mag": MAG}


def packets(ticks_per_s=1000):
    arrays = {"ArrayAcc": ACC, "ArrayGyro": np.degrees(GYRO), "ArrayMagn": MAG}
    return [
        {"Timestamp": round((5 + TIME_S[first]) * ticks_per_s)}
        | {
            key: [dict(zip("xyz", row, strict=True)) for row in values[first : first + 8].round(5)]
            for key, values in arrays.items()
        }
        for first in range(0, len(TIME_S), 8)
    ]


APP = json.dumps({"data": [{"imu": packet} for packet in packets()]})
LAYOUTS = {
    "the app's": APP,
    "indented, in utf-16": json.dumps({"Meas": {"IMU9": packets()}}, indent=2).encode("utf-16"),
    "a line each, in µs": "".join(json.dumps({"Body": body}) + "\n" for body in packets(10**6)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_packets_give_the_motion_in_si(tmp_path, layout):
    capture, _ = look(tmp_path, LAYOUTS[layout])
    assert_streams(capture, EXPECTED)
    assert (capture.format, capture.streams[0].rate_hz) == ("movesense", 50)


def test_lost_packets_are_a_gap(tmp_path):
    kept = np.r_[:160, 240:600]
    capture, _ = look(tmp_path, json.dumps(packets()[:20] + packets()[30:]), quantity="acc")
    assert_streams(capture, {"imu.acc": ACC[kept]}, TIME_S[kept])


def test_a_cut_file_gives_its_whole_packets(tmp_path):
    capture, warnings = look(tmp_path, APP[: APP.index('"Timestamp": 13000') + 90])
    assert_streams(capture, {name: xyz[:400] for name, xyz in EXPECTED.items()}, TIME_S[:400])
    assert "cut off" in warnings


def test_damage_gives_data_or_a_refusal(tmp_path):
    content = json.dumps(packets()[:12]).encode()
    rng = np.random.default_rng(0)
    junk = [b"", b"9", b"-", b"1e999", b"null", b'"', b"[" * 5000, b"\xff\0"]
    n_read = 0
    for trial in range(100):
        start = rng.integers(len(content))
        with suppress(InputError):
            damaged = content[:start] + junk[trial % len(junk)] + content[start + 1 :]
            for stream in look(tmp_path, damaged)[0].streams:
                assert (np.diff(stream.time_s) > 0).all()
                assert np.isfinite(stream.values).all()
            n_read += 1
    assert 20 < n_read < 100


def test_a_file_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_BYTES", len(APP) - 1)
    with pytest.raises(InputError, match="over the limit"):
        look(tmp_path, APP)

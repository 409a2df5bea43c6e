"""A model of the first readers gets a file as they misread it, with the advice to train again."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from motion import ACC, ACC_HEADINGS, GYRO, MAG, TIME_S, assert_streams, text_table
from samples import look, zipped
from scipy.constants import g
from support import configure, run_stages
from trained import edit_model_file, export

import harflow
from harflow.captures.corrections import use_reader_version
from harflow.tracking.rivals import _stream_reader
from harflow.workspace.outputs import Ingested

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CIRCLING = np.column_stack([np.sin(11 * TIME_S), np.cos(11 * TIME_S), 0.1 * np.sin(5 * TIME_S)])
COUNTS = np.round(ACC / g * 1024).astype(int)


def from_iphone(time_s, acc):
    stamps_ns = 17 * 10**17 + np.round(time_s * 1e9).astype(int)
    table = text_table("time,seconds_elapsed,x,y,z", stamps_ns, time_s, -acc / g)
    return {"AccelerometerUncalibrated.csv": table, "Metadata.csv": "version,platform\n3,ios\n"}


# The content, the options, and the acceleration that the first readers gave.
MISREAD = {
    "no gravity": (text_table("time (s),ax,ay,az", TIME_S, CIRCLING), {}, CIRCLING * g),
    "gauss": (text_table("time (s),X [G],Y [G],Z [G]", TIME_S, MAG / 100), {}, MAG / 100 * g),
    "a magnetometer": (text_table("time (s),Bx,By,Bz", TIME_S, MAG / 48), {}, MAG / 48 * g),
    "a scale in the title": (
        text_table("# 1024 counts per g\ntime (s),ax,ay,az", TIME_S, COUNTS),
        {},
        COUNTS / 1000 * g,
    ),
    "physics toolbox": (
        text_table("time,gFx,gFy,gFz,ax,ay,az", TIME_S, ACC / g, CIRCLING),
        {"units": ("m/s^2",)},
        CIRCLING,
    ),
    "an identifier": (
        text_table("", np.full(600, 3), ACC, GYRO),
        {"units": ("m/s^2", "rad/s"), "rate_hz": 50},
        np.column_stack([np.full(600, 3), ACC[:, :2]]),
    ),
    "a counter": (
        text_table("", ["walk"] * 600, np.arange(600), ACC, GYRO),
        {"units": ("m/s^2", "rad/s"), "rate_hz": 50},
        np.column_stack([np.arange(600), ACC[:, :2]]),
    ),
    "two devices": (
        text_table(f"t (s),device,{ACC_HEADINGS}", TIME_S, ["left", "right"] * 300, ACC),
        {},
        ACC,
    ),
    "an iphone": (zipped(from_iphone(TIME_S, ACC)), {}, -ACC),
    "a gyroscope": (
        text_table("time (s),omega x,omega y,omega z", TIME_S, GYRO),
        {"units": ("m/s^2",)},
        GYRO,
    ),
}


@pytest.mark.parametrize("misread", MISREAD)
def test_the_first_readers_values_are_kept_with_a_warning(tmp_path, misread):
    content, options, old_values = MISREAD[misread]
    with use_reader_version(1):
        capture, warnings = look(tmp_path, content, **options)
    (stream,) = (stream for stream in capture.streams if re.match(r"(?!gf).*\.acc", stream.name))
    np.testing.assert_allclose(stream.values, old_values, atol=1e-4)
    assert "train it again" in warnings


@pytest.mark.parametrize("headings", ["x,y,z", "Bx,By,Bz"])
def test_a_field_that_its_files_name_gave_away_stays_one(tmp_path, headings):
    with use_reader_version(1):
        capture, _ = look(tmp_path, text_table(f"t (s),{headings}", TIME_S, MAG / 48), "MAGN.csv")
    assert_streams(capture, {"imu.mag": MAG / 48})


def test_a_field_keeps_its_old_scale_under_a_unit_in_the_title(tmp_path):
    content = text_table("# units: gauss\ntime (s),mx,my,mz", TIME_S, MAG / 100)
    for version, expected in (1, MAG / 100), (2, MAG):
        with use_reader_version(version):
            assert_streams(look(tmp_path, content)[0], {"imu.mag": expected})


@pytest.mark.parametrize("headings", [f"t,t (s),{ACC_HEADINGS}", "time,seconds_elapsed,x,y,z"])
def test_a_file_that_was_read_right_is_read_the_same(tmp_path, headings):
    content = text_table(headings, 1.7e9 + TIME_S, TIME_S, CIRCLING)
    with use_reader_version(1):
        capture, warnings = look(tmp_path, content, "Accelerometer.csv")
    assert_streams(capture, {"imu.acc": CIRCLING})
    assert "train it again" not in warnings


def test_a_stored_model_gets_the_sign_that_its_own_readers_gave(held_out, tmp_path):
    model, files, *_ = held_out("auto of clips")
    acc = harflow.read(min(files.glob("*.csv")))[0]
    iphone = tmp_path / "iphone.zip"
    iphone.write_bytes(zipped(from_iphone(acc.time_s, acc.values)))

    def probabilities(model, given):
        return model.predict(given).filter(regex="^p_")

    def without_reader_version(content):
        card = json.loads(content)
        del card["reader_version"]
        return json.dumps(card).encode()

    upright, flipped = (
        probabilities(model, [replace(acc, values=sign * acc.values)]) for sign in (1, -1)
    )
    assert not np.allclose(upright, flipped, atol=0.002)
    np.testing.assert_allclose(probabilities(model, iphone), upright, atol=1e-4)

    file = export(model, tmp_path)
    edit_model_file(file, "card.json", without_reader_version)
    with pytest.warns(UserWarning, match="train it again"):
        old = probabilities(harflow.load_model(file), iphone)
    np.testing.assert_allclose(old, flipped, atol=1e-4)


def test_an_older_champion_is_challenged_on_its_own_reading(tmp_path):
    (tmp_path / "set").mkdir()
    for person, acc in ("a", ACC), ("b", ACC[::-1]):
        (tmp_path / f"set/{person}.zip").write_bytes(zipped(from_iphone(TIME_S, acc)))
    manifest = "recording,subject,label,path\na,a,sit,a.zip\nb,b,walk,b.zip\n"
    (tmp_path / "set/manifest.csv").write_text(manifest)
    run_stages(tmp_path, tmp_path / "set", until="ingest")
    for version, sign in (1, -1), (2, 1):
        read = _stream_reader(configure(tmp_path, tmp_path / "set"), Ingested(tmp_path), version)
        with use_reader_version(version):
            np.testing.assert_allclose(read("a")[0].values, sign * ACC, atol=1e-4)

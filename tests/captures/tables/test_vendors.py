import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import samples
from samples import csv, look
from scipy.constants import g

from harflow import InputError

INDEX = np.arange(60)
ACC_G = np.round(np.random.default_rng(0).normal([0.1, -0.2, 1], 0.05, (60, 3)), 4)
GYRO_RAD_S = np.round(np.random.default_rng(1).normal(0, 2, (60, 3)), 4)
IMU = {"imu.acc": ACC_G * g, "imu.gyro": GYRO_RAD_S}
AXES = "Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"


def csv_rows(*arrays):
    """Write arrays side by side as CSV. Each is one column, or several."""
    columns = (column for array in arrays for column in np.atleast_2d(np.transpose(array)))
    return csv(zip(*columns, strict=True))


def by_name(capture):
    return {stream.name: stream.values for stream in capture.streams}


EXPORTS = {
    "xsens, by a counter that wraps": (
        "xsens",
        f"// Update Rate: 50.0Hz\nPacketCounter,SampleTimeFine,{AXES}\n"
        + csv_rows((65_520 + INDEX) % 2**16, [""] * 60, ACC_G * g, GYRO_RAD_S),
    ),
    "xsens, by its fine clock": (
        "xsens",
        f"// General information:\nPacketCounter,SampleTimeFine,{AXES}\n"
        + csv_rows(INDEX, 200 * INDEX, ACC_G * g, GYRO_RAD_S),
    ),
    "xsens dot": (
        "xsens_dot",
        f"sep=,\nDeviceTag:,3\nOutputRate:,50Hz\nPacketCounter,SampleTimeFine,{AXES}\n"
        + csv_rows(
            INDEX, (2**32 - 99_000 + 20_000 * INDEX) % 2**32, ACC_G * g, np.degrees(GYRO_RAD_S)
        ),
    ),
    "axivity with a gyroscope": (
        "axivity",
        "Time,Accel-X (g), Accel-Y (g), Accel-Z (g), Gyro-X (d/s), Gyro-Y (d/s), Gyro-Z (d/s)\n"
        + csv_rows(
            [f"2026/03/01 10:00:{n / 50:06.3f}" for n in INDEX], ACC_G, np.degrees(GYRO_RAD_S)
        ),
    ),
    "a stated rate": (
        "table",
        "Sampling rate (Hz): 50\nax (g),ay (g),az (g),gx (rad/s),gy (rad/s),gz (rad/s)\n"
        + csv_rows(ACC_G, GYRO_RAD_S),
    ),
    "days, as in Excel": (
        "table",
        "time,ax,ay,az,gx (rad/s),gy (rad/s),gz (rad/s)\n"
        + csv_rows(46_000 + INDEX / 50 / 86_400, ACC_G, GYRO_RAD_S),
    ),
    "another language": (
        "table",
        "Zeit (s),a x (g),a y (g),a z (g),w x (rad/s),w y (rad/s),w z (rad/s)\n"
        + csv_rows(INDEX / 50, ACC_G, GYRO_RAD_S),
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_comes_out_in_si(tmp_path, export):
    format_, content = EXPORTS[export]
    capture, _ = look(tmp_path, content)
    assert capture.format == format_
    for stream, values in zip(capture.streams, IMU.values(), strict=True):
        np.testing.assert_allclose(stream.values, values, atol=1e-9)
        np.testing.assert_allclose(stream.time_s, INDEX / 50, atol=2e-6)


def test_an_xsens_without_its_title_has_no_unit_of_rotation(tmp_path):
    capture, warnings = look(tmp_path, EXPORTS["xsens dot"][1].split("Hz\n")[1])
    assert list(by_name(capture)) == ["imu.acc"]
    assert "gyro columns have no unit" in warnings


def test_units_in_the_manifest_go_with_unnamed_columns_in_threes(tmp_path):
    content = csv_rows(INDEX / 50, ACC_G, GYRO_RAD_S)
    np.testing.assert_equal(by_name(look(tmp_path, content, units=("g", "rad/s"))[0]), IMU)
    capture, warnings = look(tmp_path, content)
    assert list(by_name(capture)) == ["imu.acc"]
    assert "columns after the first three readings were left out (3 times)" in warnings


def test_a_rounded_time_column_gives_way_to_another(tmp_path):
    header = "epoch (ms),elapsed (s),x-axis (g),y-axis (g),z-axis (g)\n"
    capture, _ = look(tmp_path, header + csv_rows(["1.54722E+12"] * 60, INDEX / 50, ACC_G))
    assert (capture.format, capture.streams[0].rate_hz, capture.clock) == ("metawear", 50, "")


def sensor_logger(values, first=0):
    timestamps_ns = 17 * 10**17 + (INDEX + first) * 10**7
    return "time,seconds_elapsed,z,y,x\n" + csv_rows(timestamps_ns, INDEX / 100, values[:, ::-1])


def test_sensor_loggers_zip_is_one_capture(tmp_path):
    files = {
        "run/Accelerometer.csv": sensor_logger(GYRO_RAD_S / 9),
        "run/TotalAcceleration.csv": sensor_logger(ACC_G * g, first=3),
        "run/AccelerometerUncalibrated.csv": sensor_logger(ACC_G),
        "run/Gyroscope.csv": sensor_logger(GYRO_RAD_S),
        "run/Magnetometer.csv": sensor_logger(GYRO_RAD_S).replace("0.07,", "0.07,oops"),
        "run/Annotation.csv": "",
        "__MACOSX/run/._Gyroscope.csv": "\0\5",
    }
    capture, warnings = look(tmp_path, samples.zipped(files))
    others = {"imu_linear.acc": GYRO_RAD_S / 9, "imu_uncalibrated.acc": ACC_G * g}
    np.testing.assert_equal(by_name(capture), IMU | others)
    assert [stream.time_s[0] for stream in capture.streams] == pytest.approx([0.03, 0, 0, 0])
    assert "'run/Magnetometer.csv' was left out: line 9" in warnings
    gyro_only, _ = look(tmp_path, samples.zipped(files), quantity="gyro", sensor="hip")
    assert list(by_name(gyro_only)) == ["hip.gyro"]


def test_parts_of_an_archive_are_not_named_after_their_files(tmp_path):
    with pytest.raises(InputError, match=r"fall\.csv and walk\.csv both hold imu\.acc"):
        look(tmp_path, samples.zipped({"walk.csv": csv(), "fall.csv": csv()}))


def test_a_workbook_may_hold_dates_and_the_users_own_sums(tmp_path):
    start = datetime(2026, 3, 1, 10)
    table = [[start + timedelta(seconds=n / 50), *ACC_G[n], None, n * 7] for n in INDEX.tolist()]
    content = samples.xlsx(notes=[["by", "me"]], data=[samples.ROWS[0], *table])
    (stream,) = look(tmp_path, content)[0].streams
    np.testing.assert_allclose(stream.values, ACC_G * g)
    assert stream.rate_hz == 50


def test_any_other_table_is_raw_once_the_manifest_says_so(tmp_path):
    content = "index,time (ms),thumb,little finger\n" + csv_rows(
        INDEX, 20 * INDEX, GYRO_RAD_S[:, :2]
    )
    assert "raw to take them as they are" in look(tmp_path, content)[0].defect
    capture, _ = look(tmp_path, content, quantity="raw", sensor="hand")
    np.testing.assert_equal(by_name(capture), {"hand.raw": GYRO_RAD_S[:, :2]})
    assert (capture.streams[0].channels, capture.defect) == (("thumb", "little_finger"), "")


@pytest.mark.parametrize(
    "content",
    [
        "t (s),w,x,y,z\n" + csv_rows(INDEX / 50, INDEX * 0.0, ACC_G),
        "t (s),x (m),y (m),z (m)\n" + csv_rows(INDEX / 50, ACC_G),
    ],
    ids=["quaternion", "position"],
)
def test_not_everything_of_length_one_is_gravity(tmp_path, content):
    assert look(tmp_path, content)[0].streams[0].kind == "raw"


def test_sisfall_counts_come_out_in_si(tmp_path):
    counts = (
        np.hstack([ACC_G * 256, np.degrees(GYRO_RAD_S) * 16.384, ACC_G * 1024]).round().astype(int)
    )
    content = csv_rows(counts).replace("\n", ";\r\n")
    capture, warnings = look(tmp_path, content + "1,2,3,4,5,6,7,8,9")
    for stream, values in zip(capture.streams, [*IMU.values(), ACC_G * g], strict=True):
        np.testing.assert_allclose(
            stream.values, values, atol=0.02 if stream.kind == "acc" else 1e-3
        )
    assert (capture.format, capture.streams[0].rate_hz) == ("sisfall", 200)
    assert "cut short" in warnings
    with pytest.raises(InputError, match="no time column"):
        look(tmp_path, csv_rows(np.roll(counts, 3, axis=1)))


def test_opensignals_shows_lost_samples_and_several_devices(tmp_path):
    device = {"sampling rate": 100, "resolution": [4, 1, 10], "column": ["nSeq", "I1", "A1"]}
    header = {"b": device | {"position": 1, "label": ["A2"]}, "a": device | {"label": ["A1"]}}
    kept = np.delete(INDEX, [20, 21])
    content = f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"
    content += csv_rows(kept % 16, kept * 0, kept, kept % 16, kept * 0, -kept).replace(",", "\t")
    first, second = look(tmp_path, content)[0].streams
    np.testing.assert_allclose(first.time_s, kept / 100)
    np.testing.assert_array_equal(second.values[:, 0], -kept)
    assert (second.name, second.channels) == ("sensor_2.raw", ("a2",))


ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ at 50 Hz ---\nEpoch Period (hh:mm:ss) 00:00:00\n---\n"
    "Accelerometer X,Accelerometer Y,Accelerometer Z\n" + csv_rows(ACC_G)
)


def test_actigraph_is_read_raw_and_refused_in_epochs(tmp_path):
    assert look(tmp_path, ACTIGRAPH)[0].streams[0].rate_hz == 50
    with pytest.raises(InputError, match="activity counts"):
        look(tmp_path, ACTIGRAPH.replace("00:00:00", "00:01:00").encode("utf-16"))


def test_a_long_table_keeps_its_lines_and_its_decimal_mark(tmp_path):
    n = np.arange(40_000)
    lines = csv_rows(n / 100, np.resize(ACC_G, (len(n), 3))).replace(",", ";").splitlines(True)
    assert len(look(tmp_path, "".join(lines))[0].streams[0].values) == len(n)
    lines[30_000:] = [line.replace(".", ",") for line in lines[30_000:]]
    with pytest.raises(InputError, match=r"line 30001: .* ambiguous"):
        look(tmp_path, "".join(lines))

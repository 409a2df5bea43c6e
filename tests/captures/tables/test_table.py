import re

import numpy as np
import pytest
from scipy.constants import g
from support import texts

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.formats import read_capture
from harflow.captures.tables.delimited import parse_plain_table
from harflow.core.warnings import collect_warnings

TIME_S = np.arange(40) / 50
ACC_G = np.round(np.random.default_rng(0).normal([0.1, -0.2, 1], 0.05, (40, 3)), 4)
HEADER = "time (s),acc x (g),acc y (g),acc z (g)"


def table(header=HEADER, time=TIME_S, values=ACC_G):
    rows = [[f"{value:.6f}" for value in row] for row in values]
    if time is not None:
        rows = [[str(timestamp), *row] for timestamp, row in zip(time, rows, strict=True)]
    return "".join(f"{line}\n" for line in filter(None, [header, *map(",".join, rows)]))


CLEAN = table()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SECOND_ROW = CLEAN.splitlines()[2]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "capture"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_capture(path, ReadOptions(**options)).streams

    return read


def assert_true_values(streams, rows=slice(None)):
    (stream,) = streams
    assert (stream.name, stream.unit, stream.rate_hz) == ("imu.acc", "m/s^2", 50)
    np.testing.assert_allclose(stream.time_s, TIME_S[rows], atol=1e-6)
    np.testing.assert_allclose(stream.values, ACC_G[rows] * g, atol=1e-5)


VARIANTS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": table("t (s),ax (m/s²),ay (m/s²),az (m/s²)", values=ACC_G * g).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": table("time_s,acc_x_g,acc_y_g,acc_z_g").replace(",", "   "),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "whole lines quoted": re.sub(r".+", r'"\g<0>"', GERMAN),
    "title and sep line": "sep=,\nSession 3, 50 Hz\n\n# 1, 2, 3\n" + CLEAN,
    "numbers in the title": "Ranges,16,2000,4800\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated heading": CLEAN.replace(SECOND_ROW, f"{HEADER}\n{SECOND_ROW}"),
    "row of units": table("Time,AccX,AccY,AccZ\nms,mg,mg,mg", TIME_S * 1000, ACC_G * 1000),
    "z, y, x": table("time (s),z (g),y (g),x (g)", values=ACC_G[:, ::-1]),
    "unicode minus": CLEAN.replace("-", "−"),
    "index column": re.sub(r"(?m)^(?=\d)", "7,", "," + CLEAN),
    "remarks column": CLEAN.replace("z (g)", "z (g),remark"),
    "numpy's savetxt": table("#,t,ax,ay,az").replace(",", " "),
    "nothing but gravity": table("t (s),x,y,z"),
    "no units": table("timestamp,ax,ay,az", TIME_S * 1000),
    "nanoseconds since 1970": table(
        HEADER.replace(" (s)", ""), 1_700_000_000 * 10**9 + np.arange(40) * 20_000_000
    ),
    "iso dates": table(time=[f"2026-03-01T14:05:{9 + t:05.2f}+01:00" for t in TIME_S]),
    "other dates, over midnight": table(
        time=[f"01/03/2026 11:59:{59.6 + t:05.2f} PM" for t in TIME_S[:20]]
        + [f"02/03/2026 12:00:{t:05.2f} AM" for t in TIME_S[:20]]
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(read, variant):
    assert_true_values(read(VARIANTS[variant]))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("", None), {"quantity": "acc", "rate_hz": 50}),
        (table("", None, ACC_G * 1000), {"units": ("mg",), "rate_hz": 50}),
        (table(""), {"quantity": "acc"}),
        (table("t,x,y,z", np.arange(40)), {"quantity": "acc", "rate_hz": 50}),
    ],
)
def test_the_manifest_supplies_what_the_file_lacks(read, content, options):
    assert_true_values(read(content, **options))


@pytest.mark.parametrize("row", ["0.02,,0.1,1", "0.02,NaN,0.1,1", "#DIV/0!,0,0,1", "0.02,0.1"])
def test_an_incomplete_row_is_skipped_with_a_warning(read, row):
    with collect_warnings() as caught:
        assert_true_values(read(CLEAN.replace(SECOND_ROW, row)), np.r_[0, 2:40])
    assert "skipped" in texts(caught)


def test_several_sensors_share_a_table(read):
    names = [f"{sensor} {axis} ({unit})" for sensor, unit in SENSORS for axis in "xyz"]
    streams = read(table(",".join(["t (s)", *names]), values=np.tile(ACC_G, 4)), sensor="left")
    factors = {stream.name: stream.values[0, 2] / ACC_G[0, 2] for stream in streams}
    expected = {"left_wrist.acc": g, "left_hip.acc": 1, "left.gyro": np.pi / 180, "left.mag": 100}
    assert factors == pytest.approx(expected)


SENSORS = [("Wrist acc", "g"), ("Hip acc", "m/s^2"), ("Gyroscope", "°/s"), ("Magnetic field", "G")]
COUNTS_IN_THOUSANDS = "t (ms);x (mg);y (mg);z (mg)\n0;1;2;1,015\n20;3;4;987\n40;5;6;1,002\n"
COMMA_THOUSANDS = table(HEADER.replace("(s)", "(ms)"), [f'"{t:,}"' for t in range(600, 1400, 20)])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (HEADER, {}, "no samples"),
        (np.random.default_rng(0).bytes(5000), {}, "no samples"),
        (CLEAN.replace(SECOND_ROW, "0.02,oops,0,1"), {}, "line 3: 'oops' is not a number"),
        (CLEAN.replace(SECOND_ROW, "0.02,1.002.685.546,0,1"), {}, "line 3: .* spreadsheet"),
        (CLEAN.replace(SECOND_ROW, SECOND_ROW.replace(".", ",")), {}, "line 3 has 8 values"),
        (COMMA_THOUSANDS, {}, "line 22: '1,000' is ambiguous"),
        (COUNTS_IN_THOUSANDS, {}, "line 2: '1,015' is ambiguous"),
        (table(HEADER.replace("(s)", "(ms)"), 1.7e9 + TIME_S), {}, "holds Unix time"),
        (table("acc x,acc y,acc z", None), {}, "no time column.*rate_hz"),
        (table("t,ax,ay,az", np.arange(40)), {}, "time column has no unit.*rate_hz"),
        (table("t (s),x,y,z", values=ACC_G / 9), {}, "quantity column"),
        (table("t (s),gx,gy,gz"), {}, "unit column"),
        (table("t (s),ax,ay,az", values=ACC_G * 256), {}, "unit column"),
        (CLEAN.replace("(g)", "(counts)"), {}, "'counts' is not a known unit"),
        (CLEAN.replace("y (g)", "y (mg)"), {}, "one unit"),
        (CLEAN, {"units": ("m/s2",)}, "manifest gives another unit"),
        (CLEAN, {"quantity": "gyro"}, "column headers say acc"),
        (table("", ACC_G[:, 0]), {"quantity": "acc"}, "first is not time"),
        (table(values=ACC_G * 0), {}, "dead"),
    ],
    ids=lambda value: str(value)[:20].encode("unicode_escape").decode(),
)
def test_a_doubtful_table_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(CaptureError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz"),
    [
        ("ngimu_xio/sensors.csv", 532, 50),
        ("phyphox_comma_long/Accelerometer.csv", 4647, 100),
        ("phyphox_semicolon_point/Accelerometer.csv", 3560, 100.8),
        ("sensor_logger_a/TotalAcceleration.csv", 725, 100),
        ("axivity/ax3_testfile_unix_timestamps.csv", 210, 100),
        ("ximu3/Inertial.csv", 921, 49.9),
    ],
)
def test_real_exports_show_gravity(datasets, name, samples, rate_hz):
    path = datasets / "formats/wearables" / name
    (stream,) = read_capture(path, ReadOptions(quantity="acc")).streams
    assert (len(stream.time_s), stream.rate_hz) == (samples, pytest.approx(rate_hz, rel=0.005))
    assert np.median(np.linalg.norm(stream.values, axis=1)) == pytest.approx(g, rel=0.15)


def test_three_decimals_take_the_fast_path_unless_they_may_be_thousands():
    def long_table(cells):
        return "".join(f"{tick / 2:.3f},{cells}\n" for tick in range(2100))

    assert parse_plain_table(long_table("0.012,0.998,1.016"), ",")[-1].tolist() == [
        1049.5,
        0.012,
        0.998,
        1.016,
    ]
    assert parse_plain_table(long_table("12,998,1.016"), ",") is None

"""What a table leaves unsaid is settled by physics, or else asked for."""

import numpy as np
import pytest
from motion import ACC, GYRO, MAG, TIME_S, assert_streams, text_table
from samples import look
from scipy.constants import g

from harflow import InputError

ROWS = np.arange(len(TIME_S))


def swinging(size):
    """Acceleration without gravity, whose magnitude stays near this size."""
    angle = 2 * np.pi * 1.7 * TIME_S
    return size * np.column_stack([np.sin(angle), np.cos(angle), 0.2 * np.sin(2 * angle)])


@pytest.mark.parametrize("size", [0.3, 1, g, 1000])
def test_acceleration_without_gravity_has_no_unit_whatever_its_size(tmp_path, size):
    content = text_table("time (s),ax,ay,az", TIME_S, swinging(size))
    with pytest.raises(
        InputError, match=r"the unit cannot be inferred from the values\. Add a unit column"
    ):
        look(tmp_path, content)
    assert_streams(look(tmp_path, content, units=("m/s^2",))[0], {"imu.acc": swinging(size)})


@pytest.mark.parametrize("per_si", [1, 1 / g, 1000 / g])
def test_gravity_shows_the_unit_under_hard_running(tmp_path, per_si):
    running = np.add([0, 0, g], swinging(8))
    capture, warnings = look(tmp_path, text_table("time (s),ax,ay,az", TIME_S, running * per_si))
    assert_streams(capture, {"imu.acc": running})
    assert "gravity shows" in warnings


def test_a_unit_of_acceleration_does_not_make_a_gyroscope_an_accelerometer(tmp_path):
    headed = text_table("time (s),gyro x (rad/s),gyro y (rad/s),gyro z (rad/s)", TIME_S, GYRO)
    assert_streams(look(tmp_path, headed, units=("m/s^2",))[0], {"imu.gyro": GYRO})
    with pytest.raises(InputError, match="gyro columns have no unit"):
        look(tmp_path, headed.replace(" (rad/s)", ""), units=("m/s^2",))
    with pytest.raises(InputError, match="name or title says gyro, but its unit"):
        look(tmp_path, text_table("time (s),x,y,z", TIME_S, GYRO), "Gyro.csv", units=("m/s^2",))


@pytest.mark.parametrize("name", ["Gy", "Gyroskop ", "Giroscopio "])
def test_nor_does_it_under_a_short_or_foreign_heading(tmp_path, name):
    content = text_table(f"time (s),{name}X,{name}Y,{name}Z", TIME_S, GYRO)
    with pytest.raises(InputError, match="gyro columns have no unit"):
        look(tmp_path, content, units=("m/s^2",))


def test_a_label_after_three_readings_leaves_no_doubt_which_they_are(tmp_path):
    capture, _ = look(tmp_path, text_table("", TIME_S, GYRO, ROWS // 200), units=("rad/s",))
    assert_streams(capture, {"imu.gyro": GYRO})


def test_a_field_of_one_gauss_is_not_gravity(tmp_path):
    field_ut = 2 * MAG
    for header, name in ("X [G],Y [G],Z [G]", "MAGN.txt"), ("Bx (G),By (G),Bz (G)", "run.txt"):
        content = text_table(f"time (s),{header}", TIME_S, field_ut / 100)
        assert_streams(look(tmp_path, content, name)[0], {"imu.mag": field_ut})
    with pytest.raises(InputError, match="may be gravity or gauss"):
        look(tmp_path, text_table("time (s),X [G],Y [G],Z [G]", TIME_S, MAG / 100))


def test_angles_of_the_size_of_gravity_are_not_acceleration(tmp_path):
    capture, _ = look(tmp_path, text_table("time (s),roll,pitch,yaw", TIME_S, ACC))
    assert "nothing says what its columns measure" in capture.defect


@pytest.mark.parametrize(
    "extra", [np.full(600, 3), ROWS + 1, ROWS % 256], ids=["identifier", "counter", "wrapping"]
)
def test_a_column_that_identifies_or_counts_is_no_axis(tmp_path, extra):
    options = {"rate_hz": 50, "units": ("m/s^2", "rad/s")}
    capture, _ = look(tmp_path, text_table("", extra, ACC, GYRO), **options)
    assert_streams(capture, {"imu.acc": ACC, "imu.gyro": GYRO})
    capture, _ = look(tmp_path, text_table("", TIME_S, extra, ACC), quantity="acc")
    assert_streams(capture, {"imu.acc": ACC})


def test_a_label_beside_two_readings_is_no_third_axis(tmp_path):
    content = text_table("time (s),label,left,right", TIME_S, ROWS // 200, ACC[:, 1:])
    with pytest.raises(InputError, match="not named as the axes of acc"):
        look(tmp_path, content, quantity="acc", units=("m/s^2",))


def test_a_spare_reading_that_shifts_the_threes_is_found_by_gravity(tmp_path):
    content = text_table("", TIME_S, 24 + np.sin(9 * TIME_S), ACC, GYRO)
    with pytest.raises(InputError, match=r"show no gravity\. Add column headers"):
        look(tmp_path, content, units=("m/s^2", "rad/s"))


def test_nine_columns_are_not_sisfall_for_one_set_of_counts_near_256(tmp_path):
    content = text_table("", np.full(600, 7), ROWS * 0, TIME_S + 250, ACC / g, GYRO)
    capture, _ = look(tmp_path, content, units=("g", "rad/s"))
    assert_streams(capture, {"imu.acc": ACC, "imu.gyro": GYRO})


@pytest.mark.parametrize("per_si", [1, 180 / np.pi], ids=["rad/s", "deg/s"])
@pytest.mark.parametrize("bias_rad_s", [0, 0.05])
def test_tilt_shows_the_unit_of_a_gyroscope(tmp_path, per_si, bias_rad_s):
    content = text_table("time (s),ax,ay,az,gx,gy,gz", TIME_S, ACC, (GYRO + bias_rad_s) * per_si)
    capture, warnings = look(tmp_path, content)
    assert_streams(capture, {"imu.acc": ACC, "imu.gyro": GYRO + bias_rad_s})
    assert "tilt shows" in warnings


def test_a_turn_about_gravity_shows_no_unit_and_the_gyroscope_is_left_out(tmp_path):
    level = np.random.default_rng(0).normal([0, 0, g], 0.05, ACC.shape)
    content = text_table("time (s),ax,ay,az,gx,gy,gz", TIME_S, level, GYRO * [0.001, 0.001, 1])
    capture, _ = look(tmp_path, content)
    assert_streams(capture, {"imu.acc": level})
    assert "Add a unit column to the manifest, with rad/s or deg/s" in capture.left_out["imu.gyro"]


def test_a_stated_unit_that_tilt_contradicts_gets_a_warning(tmp_path):
    content = text_table("time (s),ax,ay,az,gx,gy,gz", TIME_S, ACC, np.degrees(GYRO))
    assert "57 times" in look(tmp_path, content, units=("rad/s",))[1]
    assert "57 times" not in look(tmp_path, content, units=("deg/s",))[1]


@pytest.mark.parametrize(
    ("title", "acc_unit", "gyro_unit", "units"),
    [
        ("", " (1/256 g)", " (16.4 LSB/dps)", ()),
        ("", " [3.90625 mg/LSB]", " [60.97561 mdps/LSB]", ()),
        ("Accelerometer: 256 LSB/g\nGyroscope: 16.4 LSB/(°/s)\n", " (counts)", " (counts)", ()),
        ("# 1 g = 256 counts, and 16.4 counts per deg/s\n", "", "", ()),
        ("", " (raw)", " (raw)", ("g/256", "dps/16.4")),
    ],
)
def test_counts_are_read_by_their_stated_scale(tmp_path, title, acc_unit, gyro_unit, units):
    counts = np.hstack([ACC / g * 256, np.degrees(GYRO) * 16.4]).round().astype(int)
    headings = [f"a{axis}{acc_unit}" for axis in "xyz"] + [f"g{axis}{gyro_unit}" for axis in "xyz"]
    content = title + text_table(",".join(["time (s)", *headings]), TIME_S, counts)
    expected = {"imu.acc": counts[:, :3] / 256 * g, "imu.gyro": np.radians(counts[:, 3:] / 16.4)}
    assert_streams(look(tmp_path, content, units=units)[0], expected)

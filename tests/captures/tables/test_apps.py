"""The exports of apps and public data sets, each with the same known motion."""

import re

import numpy as np
import pytest
from motion import ACC, GYRO, MAG, TIME_S, assert_streams, text_table
from samples import look, zipped
from scipy.constants import g

TIME_NS = np.arange(600) * 20_000_000
DEGREES = np.degrees(GYRO)
LINEAR = np.sin(np.outer(TIME_S, [11, 13, 17]))
PHONE_TIMES = [f"2023-11-14T22:13:{seconds // 0.2 * 0.2 + 20:06.3f}" for seconds in TIME_S]
POLAR = "Phone timestamp;sensor timestamp [ns];X [{0}];Y [{0}];Z [{0}]"


def polar(unit, values):
    return text_table(POLAR.format(unit), PHONE_TIMES, 6 * 10**17 + TIME_NS, values, separator=";")


EXPORTS = {
    "physics toolbox": (
        "physics_toolbox",
        text_table("time,gFx,gFy,gFz,TgF", TIME_S, ACC / g, np.linalg.norm(ACC / g, axis=1)),
        {"imu.acc": ACC},
    ),
    "physics toolbox, several sensors": (
        "physics_toolbox",
        text_table(
            "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,Bx,By,Bz", TIME_S, ACC / g, LINEAR, GYRO, MAG
        ),
        {"imu.acc": ACC, "imu.gyro": GYRO, "imu.mag": MAG, "linear.acc": LINEAR},
    ),
    "physics toolbox, without gravity": (
        "physics_toolbox",
        text_table("time,ax,ay,az,aT", TIME_S, LINEAR, np.linalg.norm(LINEAR, axis=1)),
        {"imu.acc": LINEAR},
    ),
    "an mpu-6050's sketch": (
        "table",
        text_table("time,AcX,AcY,AcZ,GyX,GyY,GyZ", TIME_S, ACC, DEGREES),
        {"imu.acc": ACC, "imu.gyro": GYRO},
    ),
    "wisdm": (
        "table",
        text_table("", [33] * 600, ["Jogging"] * 600, 49 * 10**12 + TIME_NS, ACC).replace(
            "\n", ";\n"
        ),
        {"imu.acc": ACC},
    ),
    "wisdm, saved again by a spreadsheet": (
        "table",
        re.sub(r"([^;]+)\n", r'"\1;"\n', text_table("", [33] * 600, TIME_S, ACC, separator=";")),
        {"imu.acc": ACC},
    ),
    "mobifall": (
        "table",
        text_table(
            "#Rate of rotation around the x,y,z axes (gyroscope).\n#timestamp(ns),x,y,z(rad/s)\n"
            "#Activity: 2 - WAL - Walking - 300s\n#Age: 25\n\n\n@DATA",
            10**12 + TIME_NS,
            GYRO,
            separator=", ",
        ),
        {"imu.gyro": GYRO},
    ),
    "millidegrees, at a rate in the title": (
        "table",
        text_table(
            "Acquisition frequency: 50 Hz\nGyroX [mdps],GyroY [mdps],GyroZ [mdps]", DEGREES * 1000
        ),
        {"imu.gyro": GYRO},
    ),
    "witmotion": (
        "witmotion",
        text_table(
            "time\tDeviceName\tAccX(g)\tAccY(g)\tAccZ(g)\tAsX(°/s)\tAsY(°/s)\tAsZ(°/s)\t"
            "AngleX(°)\tAngleY(°)\tAngleZ(°)\tHX(uT)\tHY(uT)\tHZ(uT)",
            [f"2023-11-14 22:13:{20 + n // 50}:{n % 50 * 20:03}" for n in range(600)],
            ["WT901BLE68(c1:5a)"] * 600,
            *(ACC / g, DEGREES, DEGREES / 2, MAG),
            separator="\t",
        ),
        {"imu.acc": ACC, "imu.gyro": GYRO, "imu.mag": MAG},
    ),
    "polar, acceleration": ("polar", polar("mg", ACC / g * 1000), {"imu.acc": ACC}),
    "polar, rotation": ("polar", polar("dps", DEGREES), {"imu.gyro": GYRO}),
    "polar, one gauss": ("polar", polar("G", MAG / 50), {"imu.mag": 2 * MAG}),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_motion_in_si(tmp_path, export):
    format_, content, expected = EXPORTS[export]
    capture, _ = look(tmp_path, content)
    assert_streams(capture, expected)
    assert capture.format == format_


def sensor_logger(values):
    return text_table("time,seconds_elapsed,z,y,x", 17 * 10**17 + TIME_NS, TIME_S, values[:, ::-1])


def metadata(platform, standardisation="false"):
    return f"version,device name,platform,standardisation\n3,Phone,{platform},{standardisation}\n"


@pytest.mark.parametrize(
    ("platform", "standardisation", "sign", "per_si"),
    [("android", "false", 1, 1), ("ios", "false", -1, 1 / g), ("ios", "true", 1, 1)],
)
def test_sensor_logger_gives_androids_sign_on_any_phone(
    tmp_path, platform, standardisation, sign, per_si
):
    files = {
        "Accelerometer.csv": sensor_logger(sign * LINEAR),
        "AccelerometerUncalibrated.csv": sensor_logger(sign * ACC * per_si),
        "Gyroscope.csv": sensor_logger(GYRO),
        "Metadata.csv": metadata(platform, standardisation),
    }
    expected = {"imu.gyro": GYRO, "imu_linear.acc": LINEAR, "imu_uncalibrated.acc": ACC}
    assert_streams(look(tmp_path, zipped(files))[0], expected)

    (tmp_path / "Metadata.csv").write_text(files["Metadata.csv"])
    (stream,) = look(tmp_path, files["Accelerometer.csv"], "Accelerometer.csv")[0].streams
    np.testing.assert_allclose(stream.values, LINEAR, atol=1e-5)


def test_sensor_logger_without_its_metadata_warns_of_the_sign(tmp_path):
    capture, warnings = look(tmp_path, sensor_logger(ACC), "TotalAcceleration.csv")
    assert_streams(capture, {"imu.acc": ACC})
    assert "no Metadata.csv is beside the file" in warnings

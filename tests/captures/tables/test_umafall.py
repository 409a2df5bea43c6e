import re

import numpy as np
import pytest
from scipy.constants import g

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.formats import read_capture

FILE = """\
% Made up for this test
%AA:BB:CC:DD:EE:01; 1; WRIST; SensorTag
%AA:BB:CC:DD:EE:02; 3; ANKLE; SensorTag

% TimeStamp; Sample No; X-Axis; Y-Axis; Z-Axis; Sensor Type; Sensor ID;
100;0;1.0;0.0;0.5;0;1
150;1;0.5;0.0;0.5;0;1
120;2;90.0;0.0;-180.0;1;3
170;3;45.0;0.0;-180.0;1;3
120;4;0.0;0.0;0.0;2;3
170;5;0.0;0.0;0.0;2;3
"""


def read(folder, text):
    (folder / "trial.csv").write_text(text)
    return read_capture(folder / "trial.csv", ReadOptions()).streams


@pytest.mark.parametrize(
    "text",
    [
        FILE,
        FILE.replace("\n", ";\n;;;;\n"),
        FILE.replace("\n", ",\n"),
        FILE.replace(";", ","),
        FILE.replace(".", ","),
        re.sub(".+", r'"\g<0>"', FILE),
        FILE + "220;6;1.",
    ],
)
def test_each_live_sensor_is_a_stream_in_si_on_one_clock(tmp_path, text):
    acc, gyro = read(tmp_path, text)
    assert (acc.name, gyro.name) == ("wrist.acc", "ankle.gyro")
    np.testing.assert_allclose(acc.values, [[g, 0, g / 2], [g / 2, 0, g / 2]])
    np.testing.assert_allclose(gyro.values[0], [np.pi / 2, 0, -np.pi])
    np.testing.assert_allclose([acc.time_s, gyro.time_s], [[0, 0.05], [0.02, 0.07]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("45.0", "-3.016.666.603", "line 9: .*spreadsheet"), (";1;3", ";1;2", "sensor 2")],
)
def test_damage_is_never_guessed_at(tmp_path, old, new, message):
    with pytest.raises(CaptureError, match=message):
        read(tmp_path, FILE.replace(old, new))


def test_a_real_file_has_thirteen_streams_and_shows_gravity(datasets):
    (path,) = (datasets / "formats/wearables/umafall").iterdir()
    streams = {stream.name: stream for stream in read_capture(path, ReadOptions()).streams}
    assert len(streams) == 13
    level = np.median(np.linalg.norm(streams["waist.acc"].values, axis=1))
    assert level == pytest.approx(g, rel=0.1)

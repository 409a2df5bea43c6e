from functools import partial
from types import SimpleNamespace

import numpy as np
from array_files import npy, npz
from samples import channel

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_start
from harflow.inference.files import infer_options

AT_REST = np.random.default_rng(0).normal([0, 0, 1], 0.01, (60, 3))
TURNING = np.outer(np.sin(np.arange(60)), [0, 0, 30])


def options_for(folder, content, trained):
    (folder / "new").write_bytes(content)
    card = SimpleNamespace(streams=["imu.acc", "imu.gyro"], read_options=[trained])
    return infer_options("new", partial(read_start, folder / "new"), card, ReadOptions())


def test_the_training_unit_is_taken_only_for_a_stream_that_would_be_left_out(tmp_path):
    trained = ReadOptions(units=("deg/s",))
    assert options_for(tmp_path, npz(acc_g=AT_REST, gyro=TURNING, fs=50), trained) == trained
    stated = npz(acc_g=AT_REST, gyro_dps=TURNING, fs=50)
    assert options_for(tmp_path, stated, trained) == ReadOptions()


def test_the_training_axes_are_not_forced_on_an_array_that_lies_the_other_way_round(tmp_path):
    trained = ReadOptions(rate_hz=100, variable="(subcarrier, time)")
    assert options_for(tmp_path, npy(channel(30, 300)), trained) == trained
    assert options_for(tmp_path, npy(channel(300, 30)), trained) == ReadOptions()

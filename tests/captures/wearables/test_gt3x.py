import numpy as np
import pytest
from pygt3x.reader import FileReader
from samples import csv, look, zipped
from wearable_files import START_S, G, gt3x, gt3x_record, gt3x_records, noise, twelve_bits

import harflow

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pygt3x's, from pandas.
COUNTS = noise(300, 12)
RECORDS = gt3x_records(COUNTS)


def by_pygt3x(path):
    """Return the local time and the acceleration in g, without what it makes up for idle sleep."""
    with FileReader(str(path)) as reader:
        table = reader.to_pandas()
    measured = table[~table["IdleSleepMode"].astype(bool)]
    return measured.index.to_numpy(), measured[["X", "Y", "Z"]].to_numpy()


def assert_holds(capture, rows, counts=COUNTS, counts_per_g=256):
    (acc,) = capture.streams
    np.testing.assert_allclose(acc.values, counts[rows] / counts_per_g * G, rtol=1e-6)
    np.testing.assert_allclose(capture.start_s - START_S + acc.time_s, rows / 30, 0, 1e-6)


@pytest.mark.parametrize("type_", [0x00, 0x1A, 0x1B])
def test_each_type_of_record_gives_x_y_z(tmp_path, type_):
    battery = gt3x_record(0x02, START_S, b"\x10\x10")
    docked = gt3x_record(type_, START_S + 10, b"\x5a")
    content = gt3x([battery, b"\0\0", *gt3x_records(COUNTS, type_), docked])
    capture, warnings = look(tmp_path, content)
    assert_holds(capture, np.arange(300))
    assert (capture.format, capture.streams[0].rate_hz, warnings) == ("gt3x", 30, "")


@pytest.mark.parametrize("type_", [0x00, 0x1A, 0x1B])
def test_each_type_of_record_agrees_with_pygt3x(tmp_path, type_):
    (acc,) = look(tmp_path, gt3x(gt3x_records(COUNTS, type_)))[0].streams
    np.testing.assert_allclose(acc.values, by_pygt3x(tmp_path / "capture")[1] * G, rtol=1e-6)


@pytest.mark.parametrize(
    ("info", "parameters", "counts_per_g"),
    [
        ({"Acceleration_Scale": "341,0"}, "", 341),
        ({"Acceleration_Scale": None}, "0000060002000000 000037000000400a", 512),
        ({"Acceleration_Scale": None, "Serial_Number": "CLE1B00000001"}, "", 341),
        ({"Acceleration_Scale": None, "Serial_Number": "MOS2E00000001"}, "", 256),
    ],
)
def test_the_scale_is_stated_or_is_the_models(tmp_path, info, parameters, counts_per_g):
    content = gt3x([gt3x_record(0x15, START_S, bytes.fromhex(parameters)), *RECORDS], **info)
    assert_holds(look(tmp_path, content)[0], np.arange(300), COUNTS, counts_per_g)


@pytest.mark.parametrize("sleep_s", [20, 3 * 24 * 3600])
def test_idle_sleep_is_a_gap_however_long(tmp_path, sleep_s):
    asleep = gt3x_record(3, START_S + 10, b"\x08")
    later = gt3x_records(COUNTS, start_s=START_S + 10 + sleep_s)
    capture, warnings = look(tmp_path, gt3x([*RECORDS, asleep, *later]))
    expected_s = np.r_[:300, 300 + 30 * sleep_s + np.arange(300)] / 30
    np.testing.assert_allclose(capture.streams[0].time_s, expected_s)
    assert "idle sleep" in warnings


def test_a_record_that_fails_its_checksum_leaves_a_gap(tmp_path):
    damaged = RECORDS[4][:50] + bytes([RECORDS[4][50] ^ 1]) + RECORDS[4][51:]
    capture, warnings = look(tmp_path, gt3x([*RECORDS[:4], damaged, *RECORDS[5:]]))
    assert_holds(capture, np.r_[:120, 150:300])
    assert "checksum" in warnings


def test_samples_that_look_like_a_header_are_samples(tmp_path):
    counts = COUNTS.copy()
    counts[40:42, 0] = 0x1E, 135
    capture, warnings = look(tmp_path, gt3x(gt3x_records(counts)))
    assert_holds(capture, np.arange(300), counts)
    assert warnings == ""


def old_gt3x(counts):
    log = twelve_bits(counts[:, [1, 0, 2]])
    return gt3x([log], "activity.bin", [("log.txt", "")], Acceleration_Scale=None, TimeZone=None)


def test_the_old_layout_is_timed_from_its_start_date(tmp_path):
    assert_holds(look(tmp_path, old_gt3x(COUNTS[:283]))[0], np.arange(283), counts_per_g=341)
    capture, _ = look(tmp_path, old_gt3x(COUNTS))
    # pygt3x rounds these to a thousandth of a g.
    peer_g = by_pygt3x(tmp_path / "capture")[1]
    np.testing.assert_allclose(capture.streams[0].values / G, peer_g, atol=5.1e-4)


def test_the_old_layouts_filler_is_a_gap(tmp_path):
    counts = COUNTS.copy()
    counts[60:150] = counts[59]
    counts[210:240] = 0
    capture, warnings = look(tmp_path, old_gt3x(counts))
    assert_holds(capture, np.r_[:60, 150:210, 240:300], counts_per_g=341)
    assert "idle sleep, in which nothing is measured, was left empty (2 times)" in warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Sample_Rate": None}, "no plausible Sample Rate"),
        ({"Sample_Rate": 100}, "no raw acceleration at its rate of 100 Hz"),
        ({"Acceleration_Scale": "0"}, "no plausible Acceleration Scale"),
        ({"Acceleration_Scale": None, "Serial_Number": "XYZ1"}, "no known model"),
        ({"others": [("calibration.json", '{"isCalibrated": false}')]}, "not calibrated"),
    ],
)
def test_what_would_be_a_guess_is_refused(tmp_path, changes, message):
    with pytest.raises(harflow.InputError, match=message):
        look(tmp_path, gt3x(RECORDS, **changes))


def test_it_is_told_from_other_zips_and_found_within_one(tmp_path):
    assert_holds(look(tmp_path, zipped({"a.gt3x": gt3x(RECORDS)}))[0], np.arange(300))
    other = zipped({"acc.csv": csv(), "info.txt": "notes", "catalog.bin": "x"})
    assert look(tmp_path, other)[0].format == "table"


@pytest.mark.parametrize("name", ["ISM_Disabled.gt3x", "ISM_Enabled.gt3x"])
def test_a_real_file_agrees_with_pygt3x(tmp_path, datasets, name):
    path = datasets / "devices" / name
    capture, _ = look(tmp_path, path.read_bytes())
    local_s, peer_g = by_pygt3x(path)
    np.testing.assert_allclose(capture.streams[0].values, peer_g * G, rtol=1e-6)
    np.testing.assert_allclose(
        capture.start_s + capture.streams[0].time_s, local_s + 5 * 3600, 0, 1e-6
    )

import numpy as np
import pandas as pd
import pytest
from array_files import CONTAINERS, FORMATS, hdf5, hdf5_by, mat7, npy, npz, parquet
from samples import look

from harflow import InputError

pytestmark = pytest.mark.filterwarnings("error")
G = 9.80665
TIME_S = np.arange(60) / 50
ACC_G = np.array([0.1, -0.2, 0.97]) + 0.05 * np.sin(np.outer(TIME_S, [5, 7, 11]))
GYRO = np.cos(np.outer(TIME_S, [3, 5, 7]))
AXES = dict(zip(["ax", "ay", "az"], ACC_G.T, strict=True))
BOTH = {"imu.acc": G * ACC_G, "imu.gyro": GYRO}


def read_streams(folder, content, expected=None, **options):
    """Check that the file holds these streams at 50 Hz, by default the acceleration alone."""
    capture, _ = look(folder, content, **options)
    expected = expected or {"imu.acc": G * ACC_G}
    assert ([stream.name for stream in capture.streams], capture.defect) == (list(expected), "")
    for stream in capture.streams:
        np.testing.assert_allclose(stream.values, expected[stream.name], atol=1e-5)
        np.testing.assert_allclose(stream.time_s, TIME_S, atol=1e-5)
    return capture


@pytest.mark.parametrize("write", CONTAINERS.values(), ids=CONTAINERS)
def test_vectors_and_named_matrices_are_sensors_in_every_container(tmp_path, write):
    assert read_streams(tmp_path, write(time_s=TIME_S, **AXES, age=31)).format == FORMATS[write]
    content = write(imu={"acc": ACC_G.T, "gyro": GYRO, "gyro_unit": "rad/s"}, sample_rate=50)
    read_streams(tmp_path, content, BOTH)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (npy(ACC_G), {"rate_hz": 50}),
        (npy(ACC_G.T.astype(">f4")), {"rate_hz": 50, "units": ("g",)}),
        (npy(np.column_stack([TIME_S, ACC_G])), {}),
        (npy(np.rec.fromarrays([*ACC_G.T, TIME_S], names=[*AXES, "t"])), {}),
        (npz(data=ACC_G, t=1000 * TIME_S, y=np.zeros(60), calibration=np.eye(3)), {}),
        (npz(data=ACC_G, t=(1e9 * TIME_S).round().astype("m8[ns]")), {}),
        (npz(data=ACC_G[:, ::-1], columns=["az", "ay", "ax"], fs=50), {}),
        (npz(acc=np.column_stack([TIME_S, ACC_G])), {}),
        (npz(acc=dict(zip("xyz", ACC_G.T, strict=True)), meta={"fs": 50}), {}),
        (npz(a=ACC_G, b=GYRO, fs=99), {"variable": "a", "rate_hz": 50}),
        (npz(a={"acc": ACC_G, "fs": 50}, b={"acc": GYRO, "fs": 9}), {"variable": "a"}),
        (parquet(timestamp=TIME_S, acc=ACC_G.tolist()), {}),
        (parquet(t=TIME_S, acc=[dict(zip("xyz", row, strict=True)) for row in ACC_G]), {}),
    ],
    ids=range(13),
)
def test_the_usual_layouts_of_one_sensor_read_alike(tmp_path, content, options):
    read_streams(tmp_path, content, **options)


def test_columns_without_names_take_the_units_of_the_manifest(tmp_path):
    content = npz(data=np.hstack([ACC_G, GYRO]), t=TIME_S)
    read_streams(tmp_path, content, BOTH, units=("g", "rad/s"))


def test_a_unit_outside_ascii_survives_in_a_structured_array(tmp_path):
    names = [f"mag {axis} (μT)" for axis in "xyz"]
    with pytest.warns(UserWarning, match="format 3.0"):
        content = npy(np.rec.fromarrays(GYRO.T, names=names))
    read_streams(tmp_path, content, {"imu.mag": GYRO}, rate_hz=50)


def test_each_sensor_keeps_its_own_times(tmp_path):
    arrays = {"acc": ACC_G, "t_acc": TIME_S, "gyro": GYRO[::2], "t_gyro": TIME_S[::2] + 0.1}
    acc, gyro = look(tmp_path, mat7(**arrays), units=("g", "rad/s"))[0].streams
    assert (acc.rate_hz, gyro.rate_hz, gyro.time_s[0]) == pytest.approx((50, 25, 0.1))
    np.testing.assert_allclose(gyro.values, GYRO[::2])


def test_attributes_give_units_scales_and_the_rate(tmp_path):
    def fill(file):
        file.attrs["sampling_rate"] = 50
        file["accelerometer"] = np.round(ACC_G * 1e7).astype("i4")
        file["accelerometer"].attrs.update(units="mg", scale_factor=1e-4)
        file.create_dataset("gyroscope", data=np.degrees(GYRO), compression="gzip", shuffle=True)
        file["gyroscope"].attrs["unit"] = np.bytes_("deg/s")

    read_streams(tmp_path, hdf5_by(fill, userblock_size=512), BOTH)


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_pandas_index_of_times_is_the_clock(tmp_path, zone):
    index = pd.Timestamp("2026-03-01 12:00", tz=zone) + pd.to_timedelta(TIME_S, "s")
    frame = pd.DataFrame(G * ACC_G, index, [f"acc {axis} (m/s^2)" for axis in "xyz"])
    frame["activity"] = pd.Categorical(["walk"] * 59 + [None])
    capture = read_streams(tmp_path, frame.to_parquet())
    assert (capture.format, capture.start_s) == ("parquet", index[0].timestamp())


def test_a_pandas_index_of_numbers_is_no_column(tmp_path):
    frame = pd.DataFrame(ACC_G, index=np.arange(60) ** 2, columns=["0", "1", "2"])
    read_streams(tmp_path, frame.to_parquet(), rate_hz=50)


def test_a_wide_table_is_read_once_its_axes_are_named(tmp_path):
    wide = np.tile(GYRO, 10)
    options = {"variable": "(channel, time)", "quantity": "raw", "rate_hz": 50}
    read_streams(tmp_path, npy(wide.T), {"sensor.raw": wide}, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npz(acc=np.stack([ACC_G] * 3)), "stack many recordings"),
        (npy(np.ones((300, 128))), r"too many columns.* variable to \(time, channel\)"),
        (npz(a=ACC_G, b=GYRO), r"a \(60 × 3\), b \(60 × 3\)\. Add a variable column"),
        (npz(acc_train=ACC_G, acc_test=ACC_G), "not clear which"),
        (hdf5(s1={"acc": ACC_G}, s2={"acc": ACC_G}), r"such as s1\.$"),
        (hdf5(s1=AXES, s2=AXES), r"such as s1\.$"),
        (npz(data=ACC_G, subject=np.arange(60) // 30), "joins several recordings"),
        (npz(imu=AXES, subject=np.arange(60) // 30), "joins several recordings"),
        (npz(acc=np.tile(GYRO, 2)[:, :4], gyro=GYRO), "the first is not time"),
        (npz(data=np.array([{}]), labels=np.arange(60)), "does not unpickle"),
        (npz(fs=50, name="walk"), "no array of samples"),
        (npz(iq=TIME_S * 1j), "complex values"),
    ],
    ids=range(12),
)
def test_a_doubtful_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        look(tmp_path, content, rate_hz=50)


def test_seconds_and_their_fraction_are_one_clock_in_any_order(tmp_path):
    sec, nsec = np.divmod(1_700_000_000_600_000_000 + 20_000_000 * np.arange(60), 10**9)
    read_streams(tmp_path, hdf5(sec=sec, nsec=nsec, **AXES))
    read_streams(tmp_path, hdf5(sec=sec, nsec=nsec, acc=ACC_G))


def test_columns_named_only_as_axes_keep_their_arrays_quantity_and_unit(tmp_path):
    content = npz(mag=ACC_G[:, ::-1], columns=["z", "y", "x"], units="gauss", fs=50)
    read_streams(tmp_path, content, {"imu.mag": 100 * ACC_G})


@pytest.mark.parametrize(
    "arrays",
    [
        {"acc_g": ACC_G, "gyro_dps": np.degrees(GYRO)},
        {"acc_ms2": G * ACC_G, "gyro_rad_s": GYRO},
        {
            "data": np.hstack([np.degrees(GYRO), ACC_G]),
            "columns": "gx, gy, gz, ax, ay, az",
            "units": ["dps"] * 3 + ["g"] * 3,
        },
    ],
    ids=range(3),
)
def test_units_and_headings_are_found_in_names_and_lists(tmp_path, arrays):
    capture, _ = look(tmp_path, npz(**arrays, fs=50))
    assert {stream.name for stream in capture.streams} == set(BOTH)
    for stream in capture.streams:
        np.testing.assert_allclose(stream.values, BOTH[stream.name], atol=1e-5)


def test_a_scale_of_counts_is_applied_or_asked_for(tmp_path):
    def counts(scale):
        def fill(file):
            file["gyro"] = np.round(GYRO * 1e6).astype("i4")
            file["gyro"].attrs.update(units="rad/s", scale=scale, fs=50)

        return hdf5_by(fill)

    read_streams(tmp_path, counts(1e-6), {"imu.gyro": GYRO})
    # A large one may be the counts in a unit, or the sensor's range.
    with pytest.raises(InputError, match="Add a unit column"):
        look(tmp_path, counts(2000))
    read_streams(tmp_path, counts(2000), {"imu.gyro": GYRO}, units=("1e-6 rad/s",))


def test_one_rate_for_arrays_of_different_lengths_is_doubted(tmp_path):
    content = npz(acc_g=ACC_G, gyro_dps=GYRO[::2], fs=50)
    assert "different lengths" in look(tmp_path, content)[1]


def test_what_pandas_keeps_outside_the_columns_is_read(tmp_path):
    counted = pd.DataFrame(AXES, pd.RangeIndex(0, 1200, 20, name="time_ms"))
    read_streams(tmp_path, counted.to_parquet())
    levels = pd.MultiIndex.from_product([["gyro"], ["x (rad/s)", "y (rad/s)", "z (rad/s)"]])
    nested = pd.DataFrame(GYRO, columns=levels)
    nested.attrs["fs"] = 50
    read_streams(tmp_path, nested.to_parquet(), {"imu.gyro": GYRO})


def test_a_list_of_units_does_not_name_a_sensors_columns(tmp_path):
    timed = npz(acc=np.column_stack([1000 * TIME_S, ACC_G]), units=["ms", "g", "g", "g"])
    read_streams(tmp_path, timed)
    with pytest.raises(InputError, match="the first is not time"):
        look(tmp_path, npz(acc=np.tile(ACC_G, 2)[:, :4], units=["g"] * 4, fs=50))
    wide = npz(acc=np.tile(ACC_G, 2), units=["g"] * 6, fs=50)
    read_streams(tmp_path, wide, {"sensor.raw": np.tile(ACC_G, 2)}, quantity="raw")

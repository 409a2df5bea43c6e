"""The repairs that all three formats share, and seeded damage to each."""

import tracemalloc
from collections.abc import Callable
from typing import NamedTuple
from warnings import catch_warnings

import numpy as np
import pandas as pd
import pytest
import wearable_files as files
from samples import look
from wearable_files import START_S, noise

import harflow
from harflow import InputError

pytestmark = pytest.mark.filterwarnings("error")
COUNT = 12
YEAR_S = 365 * 24 * 3600


class Device(NamedTuple):
    """`blocks` gives the same samples from any start, and `join` makes a file of some."""

    blocks: Callable
    join: Callable


DEVICES = {
    "cwa": Device(lambda start_s: files.cwa_blocks(noise(80 * COUNT, 16), 99, start_s), files.cwa),
    "geneactiv": Device(
        lambda start_s: files.geneactiv_pages(noise(300 * COUNT, 12, 4), start_s=start_s),
        files.geneactiv,
    ),
    "gt3x": Device(
        lambda start_s: files.gt3x_records(noise(30 * COUNT, 12), start_s=start_s), files.gt3x
    ),
}


@pytest.fixture(params=DEVICES)
def device(request):
    return DEVICES[request.param]


def assert_reads_as(folder, device, blocks, kept=range(COUNT)):
    """Check that these blocks read as the `kept` ones of a sound file. Return the warnings."""
    sound = look(folder, device.join(device.blocks(START_S)))[0].streams[0]
    rows = np.arange(len(sound.time_s)).reshape(COUNT, -1)[kept].ravel()
    capture, warnings = look(folder, device.join(blocks))
    (acc,) = capture.streams
    np.testing.assert_array_equal(acc.values, sound.values[rows])
    np.testing.assert_allclose(capture.start_s - START_S + acc.time_s, sound.time_s[rows], 0, 2e-4)
    return warnings


@pytest.mark.parametrize(
    ("order", "warning"),
    [
        (np.r_[:4, 5, 4, 6:COUNT], "sorted"),
        (np.r_[6:COUNT, :6], "sorted"),
        (np.arange(COUNT)[::-1], "sorted"),
        (np.r_[:7, 3:COUNT], "saved twice were dropped (4 times)"),
    ],
    ids=["swapped", "halves", "reversed", "repeated"],
)
def test_blocks_are_put_in_order_once_each(tmp_path, device, order, warning):
    blocks = device.blocks(START_S)
    assert warning in assert_reads_as(tmp_path, device, [blocks[index] for index in order])


@pytest.mark.parametrize("shift_s", [-7, -3600, -20 * YEAR_S, 20 * YEAR_S])
def test_a_clock_that_is_set_anew_is_joined(tmp_path, device, shift_s):
    blocks = device.blocks(START_S)[:8] + device.blocks(START_S + shift_s)[8:]
    assert "clock was reset" in assert_reads_as(tmp_path, device, blocks)


@pytest.mark.parametrize(("index", "shift_s"), [(0, 3600), (5, 3600), (5, -3600), (11, -3600)])
def test_one_wrong_timestamp_moves_no_other_block(tmp_path, device, index, shift_s):
    blocks = device.blocks(START_S)
    blocks[index] = device.blocks(START_S + shift_s)[index]
    kept = np.delete(np.arange(COUNT), index)
    assert "stray" in assert_reads_as(tmp_path, device, blocks, kept)


def test_the_devices_count_orders_blocks_across_a_reset(tmp_path):
    device = DEVICES["cwa"]
    blocks = device.blocks(START_S)[:8] + device.blocks(START_S - 3)[8:]
    blocks[2:4] = blocks[3], blocks[2]
    assert_reads_as(tmp_path, device, blocks)


def test_timestamps_at_another_rate_than_the_stated_are_refused(tmp_path):
    with pytest.raises(InputError, match="do not fit its rate of 100 Hz"):
        look(tmp_path, files.cwa(files.cwa_blocks(noise(80 * COUNT, 16), true_hz=50)))


def damage(content, rng):
    """Cut the bytes, or replace a few by more or fewer."""
    start = rng.integers(len(content))
    junk = [rng.bytes(4), b"\xff" * 4, bytes(9), b"9", b""][rng.integers(5)]
    return content[:start] + (junk + content[start + 4 :] if rng.random() < 0.8 else b"")


def test_damage_gives_true_samples_or_a_refusal(tmp_path, device):
    blocks = device.blocks(START_S)
    content = device.join(blocks)
    sound = {row.tobytes() for row in look(tmp_path, content)[0].streams[0].values}
    rng = np.random.default_rng(1)
    refused = 0
    for trial in range(50):
        # A zip's own checksum would stop all damage before it reached the records.
        is_within_zip = device.join is files.gt3x and trial % 3
        damaged = files.gt3x([damage(b"".join(blocks), rng)]) if is_within_zip else None
        try:
            (acc,) = look(tmp_path, damaged or damage(content, rng))[0].streams
        except InputError:
            refused += 1
            continue
        assert acc.time_s[0] == 0
        assert (np.diff(acc.time_s) > 0).all()
        assert {row.tobytes() for row in acc.values} <= sound
    assert refused < 25


def test_a_log_of_nothing_but_headers_takes_little_memory(tmp_path):
    content = files.gt3x(
        [files.gt3x_record(0x1A, START_S, bytes(24_000))[:8] * 5000], Sample_Rate=4000
    )
    tracemalloc.start()
    with pytest.raises(InputError):
        look(tmp_path, content)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 5e6


def test_the_real_files_hold_what_their_set_expects(datasets):
    expected = pd.read_csv(datasets / "devices/expected.csv").query("kind == 'acc'")
    assert len(expected) >= 4
    for row in expected.itertuples():
        with catch_warnings(action="ignore", category=UserWarning):
            (acc,) = harflow.read(datasets / "devices" / row.path)
        assert len(acc.time_s) == row.samples
        assert np.isnan(row.rate_hz) or acc.rate_hz == pytest.approx(row.rate_hz, rel=0.005)
        assert np.isnan(row.duration_s) or acc.end_s == pytest.approx(row.duration_s, abs=0.1)
        rms = np.sqrt(np.mean(acc.values**2))
        assert np.isnan(row.rms) or rms == pytest.approx(row.rms, rel=0.005)

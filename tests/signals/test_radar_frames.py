from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dca1000_files import Radar, look_beside
from scipy.constants import speed_of_light

from harflow.captures.capture import ReadOptions
from harflow.inference.in_memory import check_streams
from harflow.recipes import resolve
from harflow.report.panels import panels
from harflow.signals.chain import denoise_streams
from harflow.signals.radar import range_time
from harflow.workspace.stream_files import dump_streams, load_streams

RECIPE = resolve({"recipe": "continuous"}, Path())
RADAR = Radar(receivers=1, loops=64, frames=8)
WALL = (2, 0, 3000)


def read(folder, radar, *targets):
    stream, _ = look_beside(folder, radar.capture(radar.beats(targets)), radar.cfg())
    return load_streams(dump_streams("a", [stream]))[0]


def assert_follows(stream, range_m, speed_m_s, bin_m):
    (spectrogram,) = denoise_streams([stream], RECIPE.denoise)
    doppler_hz = np.array(spectrogram.doppler_hz)
    true_hz = -2 * speed_m_s * stream.carrier_hz / speed_of_light
    peaks_hz = doppler_hz[spectrogram.power().argmax(axis=1)]
    np.testing.assert_allclose(peaks_hz, true_hz, atol=doppler_hz[1] - doppler_hz[0])
    true_m = range_m + speed_m_s * spectrogram.time_s
    np.testing.assert_allclose(spectrogram.curves()[:, 1], true_m, atol=bin_m / 2)
    return spectrogram


@pytest.mark.parametrize(
    ("adc_format", "range_m", "farthest_m"), [(1, 1.7, 10), (1, 8.3, 10), (0, 4, 5), (2, 4, 5)]
)
def test_a_target_is_at_its_true_range(tmp_path, adc_format, range_m, farthest_m):
    echoes = range_time(read(tmp_path, replace(RADAR, adc_format=adc_format), (range_m, 0, 500)))
    peak_m = echoes.range_m[np.abs(echoes.values[0]).argmax()]
    assert peak_m == pytest.approx(range_m, abs=RADAR.bin_m / 2)
    assert echoes.range_m[-1] + RADAR.bin_m == pytest.approx(farthest_m, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "speed_m_s", "rate_hz"),
    [
        ({}, -0.6, 25),
        ({}, 3.5, 25),
        ({"adc_format": 0, "start_ghz": 60}, -2, 25),
        ({"frame_ms": 12.8}, 1.3, 78.125),
        ({"frame_ms": 12.83}, 1.3, 1 / 0.01283),
        ({"frame_ms": 333.333, "frames": 3}, 1, 1 / 0.333333),
        ({"idle_us": 460, "loops": 255, "frame_ms": 260, "frames": 2}, -0.5, 2 / 0.26),
        ({"loops": 1, "frame_ms": 1, "frames": 400}, -0.7, 25),
        ({"loops": 2, "frame_ms": 1, "frames": 400}, 0.7, 25),
    ],
    ids=str,
)
def test_a_moving_target_has_its_true_shift_and_range(tmp_path, changes, speed_m_s, rate_hz):
    radar = replace(RADAR, **changes)
    stream = read(tmp_path, radar, (3, speed_m_s, 300), WALL)
    spectrogram = assert_follows(stream, 3, speed_m_s, radar.bin_m)
    assert spectrogram.rate_hz == pytest.approx(rate_hz)
    np.testing.assert_allclose(np.diff(spectrogram.time_s), 1 / rate_hz, atol=1e-6)


def test_bursts_are_found_in_a_stream_that_is_cut_shifted_and_lacks_sweeps(tmp_path):
    stream = read(tmp_path, RADAR, (3, -1, 300), WALL)
    rows = np.delete(np.arange(40, 8 * 64), [24, 25, 100, 151, 200])
    damaged = replace(stream.rows(rows), time_s=stream.time_s[rows] + 1000.123)
    spectrogram = assert_follows(damaged, 3 + 1000.123, -1, RADAR.bin_m)
    np.testing.assert_allclose(spectrogram.time_s, 1000.123 + 0.0064 + 0.04 * np.arange(1, 8))


def test_a_stream_in_memory_keeps_its_bursts(tmp_path):
    stream = read(tmp_path, RADAR, WALL)
    (checked,) = check_streams([replace(stream, time_s=stream.time_s + 5)], "a", ReadOptions())
    np.testing.assert_allclose(checked.time_s, RADAR.times_s()[:, 0], atol=1e-9)


def test_the_picture_shows_the_true_shift(tmp_path):
    stream = read(tmp_path, RADAR, (3, -2, 300), WALL)
    by_range, by_doppler = panels(stream)
    for panel, true in ((by_range, 2.7), (by_doppler, 4 * stream.carrier_hz / speed_of_light)):
        peak = panel.rows[panel.stream.values.mean(axis=0).argmax()]
        assert peak == pytest.approx(true, rel=0.1)

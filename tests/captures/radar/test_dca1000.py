import runpy
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from dca1000_files import Radar, look_beside, packets

from harflow import InputError
from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.core import lazy_array

pytestmark = pytest.mark.filterwarnings("error")
RADAR = Radar(loops=16)
BEATS = RADAR.beats()
SWEEPS = BEATS[:, 0, 0]
CAPTURE = RADAR.capture(BEATS)
LOOP_BYTES = len(CAPTURE) // len(SWEEPS)


def test_two_lanes_are_in_the_order_of_openradar(tmp_path):
    # The package as a whole takes seconds to import.
    source = Path(find_spec("mmwave").origin).parent / "dataloader/adc.py"
    organize = runpy.run_path(str(source))["DCA1000"].organize
    chirps = organize(np.frombuffer(CAPTURE, "<i2"), 2 * len(SWEEPS), 4, 64)
    stream, _ = look_beside(tmp_path, CAPTURE, RADAR.cfg(), format="")
    np.testing.assert_array_equal(stream.values, chirps[::2, 0])


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"q_first": 1},
        {"adc_format": 0},
        {"adc_format": 2},
        {"bits": 12},
        {"bits": 14, "adc_format": 0},
        {"receivers": 1, "transmitters": (1,)},
        {"receivers": 2, "transmitters": (1, 4, 2), "samples": 63},
        {"loops": 1, "frames": 30, "frame_ms": 1},
    ],
    ids=str,
)
def test_every_layout_gives_one_antennas_sweeps_at_their_true_times(tmp_path, lanes, changes):
    radar = replace(RADAR, lanes=lanes, **changes)
    beats = radar.beats()
    stream, warnings = look_beside(tmp_path, radar.capture(beats), radar.cfg())
    np.testing.assert_array_equal(stream.values, beats[:, 0, 0])
    np.testing.assert_allclose(stream.time_s, radar.times_s()[:, 0], atol=1e-9)
    assert stream.rate_hz == pytest.approx(1 / radar.times_s()[1, 0])
    assert (stream.name, warnings) == ("radar.fmcw", "")


@pytest.mark.parametrize(("masks", "step"), [((1, 1), 1), ((1, 4, 1, 4), 2), ((5, 5), 2)])
def test_chirps_of_a_loop_that_are_alike_are_all_kept(tmp_path, masks, step):
    radar = replace(RADAR, transmitters=masks)
    stream, _ = look_beside(tmp_path, radar.capture(), radar.cfg())
    np.testing.assert_allclose(stream.time_s, radar.times_s().ravel()[::step], atol=1e-9)


def test_a_large_capture_is_decoded_only_as_it_is_needed(tmp_path, monkeypatch):
    look_beside(tmp_path, CAPTURE, RADAR.cfg())
    monkeypatch.setattr(lazy_array, "MAX_VALUES", 100)
    (stream,) = read_capture(tmp_path / "adc_data.bin", ReadOptions()).streams
    assert isinstance(stream.values, lazy_array.LazyArray)
    np.testing.assert_array_equal(stream.values[5:40], SWEEPS[5:40])
    assert stream.values[:0].shape == (0, 64)


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("stated", ["% ", "adcbufCfg -1 0 0 {wrong} 1 % "])
def test_the_echoes_show_the_lanes(tmp_path, lanes, stated):
    cfg = RADAR.cfg().replace("adcbufCfg", stated.format(wrong=int(lanes == 4)))
    stream, warnings = look_beside(tmp_path, replace(RADAR, lanes=lanes).capture(BEATS), cfg)
    np.testing.assert_array_equal(stream.values, SWEEPS)
    assert f"used {lanes} LVDS lanes" in warnings


@pytest.mark.parametrize(
    ("q_first", "targets"), [(0, [(2.5, 1, 900)]), (1, [(2.5, 1, 900), (0.4, 0, 200)])]
)
def test_the_echoes_show_i_and_q_to_be_swapped(tmp_path, q_first, targets):
    beats = RADAR.beats(targets)
    content = replace(RADAR, q_first=q_first).capture(beats)
    stream, warnings = look_beside(tmp_path, content, replace(RADAR, q_first=1 - q_first).cfg())
    np.testing.assert_array_equal(stream.values, beats[:, 0, 0])
    assert "swapped relative to the configuration" in warnings


@pytest.mark.parametrize(("q_first", "near"), [(0, []), (1, [(0.4, 0, 100)])])
def test_a_far_target_is_not_taken_for_a_swap(tmp_path, q_first, near):
    radar = replace(RADAR, q_first=q_first)
    beats = radar.beats([(8, 1, 900), *near])
    stream, warnings = look_beside(tmp_path, radar.capture(beats), radar.cfg())
    np.testing.assert_array_equal(stream.values, beats[:, 0, 0])
    assert ("all far away" in warnings) == (not near)


def test_a_cut_frame_is_dropped(tmp_path):
    stream, warnings = look_beside(tmp_path, CAPTURE[:-1001], RADAR.cfg())
    np.testing.assert_array_equal(stream.values, SWEEPS[:48])
    assert "cut off" in warnings


@pytest.mark.parametrize("saved", ["with lengths", "as sent", "filled with zeros"])
def test_lost_packets_cost_only_their_sweeps(tmp_path, saved):
    sent = packets(CAPTURE, with_length=saved == "with lengths")
    lost = [0, 7, 30, 31]
    if saved == "filled with zeros":
        arrived = [bytes(1456) if n in lost else packet[10:] for n, packet in enumerate(sent)]
    else:
        arrived = [packet for n, packet in enumerate(sent) if n not in lost[1:]]
        arrived[3:5] = arrived[4], arrived[3], arrived[3]
        lost = lost[1:]
    first_bytes = LOOP_BYTES * np.arange(len(SWEEPS))
    is_lost = np.isin(first_bytes // 1456, lost) | np.isin((first_bytes + 255) // 1456, lost)
    stream, warnings = look_beside(tmp_path, b"".join(arrived), RADAR.cfg(), "adc_data_Raw_0.bin")
    np.testing.assert_array_equal(stream.values, SWEEPS[~is_lost])
    true_s = RADAR.times_s()[~is_lost, 0]
    np.testing.assert_allclose(stream.time_s, true_s - true_s[0], atol=1e-9)
    assert f"lost packets were dropped ({is_lost.sum()} times)" in warnings


def test_a_lost_first_packet_does_not_cost_its_frame(tmp_path):
    stream, _ = look_beside(tmp_path, b"".join(packets(CAPTURE)[1:]), RADAR.cfg())
    np.testing.assert_array_equal(stream.values, SWEEPS[1:])


def test_a_later_part_is_read_only_if_its_packets_give_its_place(tmp_path):
    later = b"".join(packets(CAPTURE)[20:])
    stream, _ = look_beside(tmp_path, later, RADAR.cfg(), "adc_data_Raw_1.bin")
    np.testing.assert_array_equal(stream.values, SWEEPS[16:])
    with (tmp_path / "walk_0.bin").open("wb") as file:
        file.truncate(2**30)
    for name in ("adc_data_Raw_1.bin", "walk_1.bin"):
        with pytest.raises(InputError, match="Join the parts"):
            look_beside(tmp_path, CAPTURE[1456:], {}, name)
    assert look_beside(tmp_path, CAPTURE, {}, "walk_2.bin", format="")[1] == ""


@pytest.mark.parametrize(
    "changes",
    [
        {"samples": 32},
        {"samples": 48},
        {"samples": 128},
        {"receivers": 2},
        {"transmitters": (1,)},
        {"transmitters": (1, 2, 4)},
        {"adc_format": 0},
        {"loops": 24},
    ],
    ids=str,
)
def test_a_configuration_that_does_not_fit_is_never_taken_silently(tmp_path, changes):
    _, warnings = look_beside(tmp_path, CAPTURE, replace(RADAR, frames=0, **changes).cfg())
    assert "configuration" in warnings


def test_twelve_bits_that_are_stated_as_sixteen_are_pointed_out(tmp_path):
    _, warnings = look_beside(tmp_path, replace(RADAR, bits=12).capture(BEATS), RADAR.cfg())
    assert "number of bits" in warnings


def test_noise_is_not_trained_on(tmp_path):
    noise = np.random.default_rng(0).bytes(len(CAPTURE))
    assert "a run would reject this file" in look_beside(tmp_path, noise, RADAR.cfg())[1]


@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        (CAPTURE, {"frames": 3}, "holds 4 frames, and its configuration sets up 3"),
        (CAPTURE[:9000], {}, "no whole frame of 32,768 bytes"),
        (CAPTURE, {"samples": 4_000_000_000}, "no whole frame"),
        (CAPTURE, {"lanes": 4, "receivers": 2}, "4 of its four lanes"),
        (RADAR.capture(9 * BEATS), {"bits": 12}, "more than 12 bits"),
        (bytes(len(CAPTURE)), {}, "are zeros"),
        (bytes.fromhex("dc0adc0ada0cda0c") + CAPTURE, {}, "header before each chirp"),
        (b"".join(packets(CAPTURE)[::3]), {}, "half of its packets"),
    ],
    ids=range(8),
)
def test_what_cannot_be_right_is_refused(tmp_path, content, changes, message):
    with pytest.raises(InputError, match=message):
        look_beside(tmp_path, content, replace(RADAR, **changes).cfg())


@pytest.mark.parametrize("has_packets", [False, True])
def test_damage_gives_data_or_a_refusal(tmp_path, has_packets):
    content = b"".join(packets(CAPTURE)) if has_packets else CAPTURE
    rng = np.random.default_rng(0)
    for trial in range(24):
        damaged = np.frombuffer(content, np.uint8).copy()
        is_cut = trial % 2
        if is_cut:
            damaged = damaged[: int(len(content) ** rng.uniform(0.3 * trial / 7, 1))]
        else:
            offsets = rng.integers(len(content), size=int(3e4 ** rng.random()))
            damaged[offsets] = rng.integers(256, size=len(offsets))
        try:
            stream, _ = look_beside(tmp_path, damaged.tobytes(), RADAR.cfg())
        except InputError:
            continue
        assert (np.diff(stream.time_s) > 0).all()
        assert not is_cut or np.array_equal(stream.values, SWEEPS[: len(stream.values)])

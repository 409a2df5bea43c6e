import gzip
import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import samples
from dca1000_files import Radar, look_beside
from samples import look

from harflow import InputError
from harflow.captures import files
from harflow.captures.manifest import listed_files
from harflow.captures.manifest_writer.drafts import build_draft
from harflow.inference.files import list_captures

pytestmark = pytest.mark.filterwarnings("error")
RADAR = Radar(loops=8, frames=2)
OTHER = replace(RADAR, slope_mhz_us=60.012)
CAPTURE = RADAR.capture()
WRITERS = {
    "radar.cfg": Radar.cfg,
    "radar_LogFile.txt": Radar.log,
    "radar.mmwave.json": Radar.json,
    "radar.lua": Radar.lua,
}
TEXTS = {name: write(RADAR) for name, write in WRITERS.items()}
CFG, LOG, JSON, LUA = TEXTS.values()
BANDWIDTH_HZ = pytest.approx(29.982e6 * 32, rel=1e-4)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "radar", [RADAR, replace(RADAR, start_ghz=60, lanes=4, q_first=1, bits=14, receivers=2)]
)
def test_each_kind_of_configuration_gives_the_band_that_was_sampled(tmp_path, name, radar):
    stream, warnings = look_beside(tmp_path, radar.capture(), {name: WRITERS[name](radar)})
    np.testing.assert_array_equal(stream.values, radar.beats()[:, 0, 0])
    np.testing.assert_allclose(stream.time_s, radar.times_s()[:, 0], atol=1e-9)
    # The ADC starts 6 µs into the ramp, and samples for 32 µs.
    assert stream.carrier_hz == pytest.approx(radar.start_ghz * 1e9 + 29.982e6 * 22, rel=1e-4)
    assert (stream.bandwidth_hz, warnings) == (BANDWIDTH_HZ, "")


@pytest.mark.parametrize(
    "saved",
    [
        CFG.replace("\n", "\r\n").encode("utf-16"),
        CFG.replace("\n", " % note\nmmwDemo:/>").replace(" ", "\t "),
        CFG.replace("adcbufCfg -1", "adcbufCfg"),
        CFG.replace("adcbufCfg", "% Platform:xWR18xx "),
        CFG.replace("8 2 40 1 0", "8 2 64 40 1 0"),
        OTHER.cfg() + CFG,
    ],
    ids=range(6),
)
def test_a_cfg_however_it_was_saved(tmp_path, saved):
    stream, warnings = look_beside(tmp_path, CAPTURE, {"radar.cfg": saved})
    assert (stream.bandwidth_hz, stream.frame_hz, warnings) == (BANDWIDTH_HZ, 25, "")


def test_a_number_in_quotes_is_not_hexadecimal(tmp_path):
    saved = JSON.replace("2000", '"2000"')
    assert look_beside(tmp_path, CAPTURE, {"a.mmwave.json": saved})[0].bandwidth_hz == BANDWIDTH_HZ


def test_a_log_gives_what_was_started_last_and_did_not_fail(tmp_path):
    failed = OTHER.log().replace(",0,\r", ",-8,\r").replace("SensorStart", "")
    log = OTHER.log() + LOG + failed + "API:SensorStart,0,\n" + OTHER.log().split("SensorStart")[0]
    stream, warnings = look_beside(tmp_path, CAPTURE, {"a_LogFile.txt": log})
    assert stream.bandwidth_hz == BANDWIDTH_HZ
    assert "several configurations" in warnings


def test_a_log_that_names_no_chip_shows_its_band_by_its_ramp(tmp_path):
    log = replace(RADAR, start_ghz=60).log().replace("select_chip_version", "")
    stream, _ = look_beside(tmp_path, CAPTURE, {"a_LogFile.txt": log})
    assert stream.bandwidth_hz == BANDWIDTH_HZ


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.cfg", CFG.replace("Mode 1", "Mode 3"), "subframes"),
        ("a.cfg", CFG.replace("Cfg -1 0 1 0", "Cfg -1 0 4 0"), "ADC data alone"),
        ("a.cfg", CFG.replace("frameCfg", "%"), "no frame"),
        ("a.cfg", CFG.replace("chirpCfg 1 1", "chirpCfg 2 2"), "does not set up"),
        ("a.cfg", CFG.replace("29.982", "29,982"), "not a number"),
        ("a.cfg", CFG.replace("29.982", "-29.982"), "rising chirps"),
        ("a.cfg", CFG.replace("8 2 40", "8 2 1"), "fit into their frame"),
        ("a.cfg", CFG + "%" * 10**7, "over the limit"),
        ("a_LogFile.txt", LOG.replace("AdvancedFrameConfig,1", "AdvancedFrameConfig,2"), "subfr"),
        ("a.mmwave.json", JSON.replace("legacy", "advanced"), "subframes"),
        ("a.lua", LUA + "\nSLOPE = 60", "without running the script"),
        ("a.lua", LUA + LUA.replace("SLOPE, 0", "60, 0").partition("\n")[2], "more than one"),
    ],
    ids=range(12),
)
def test_a_configuration_that_leaves_a_doubt_is_refused_by_name(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name} cannot be used: .*{message}"):
        look_beside(tmp_path, CAPTURE, {name: text})


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_configuration_gives_data_or_a_refusal(tmp_path, name):
    text = TEXTS[name]
    digits = [index for index, character in enumerate(text) if character.isdigit()]
    rng = np.random.default_rng(0)
    for index in rng.choice(digits, 20):
        junk = rng.choice(["", "0", "-1", "nan", "1e308", "e-300", "9" * 30, ",", "\n", "[]"])
        with suppress(InputError):
            look_beside(tmp_path, CAPTURE, {name: text[:index] + junk + text[index + 1 :]})


@pytest.mark.parametrize("format_", ["", "dca1000"])
def test_without_a_configuration_the_error_says_what_to_put_beside_it(tmp_path, format_):
    with pytest.raises(InputError, match=r"put its chirp configuration beside it: the SDK's \.cfg"):
        look_beside(tmp_path, CAPTURE, {"setup.cfg": "[flake8]"}, format=format_)


def test_a_captures_own_configuration_outranks_the_folders(tmp_path):
    beside = {"walk_LogFile.txt": LOG, "other.cfg": OTHER.cfg()}
    for name in ("walk.bin", "walk_Raw_0.bin"):
        assert look_beside(tmp_path, CAPTURE, beside, name)[0].bandwidth_hz == BANDWIDTH_HZ
    with pytest.raises(InputError, match=r"disagree: walk_LogFile\.txt, other\.cfg"):
        look_beside(tmp_path, CAPTURE, beside, "sit.bin")


def test_a_folders_configurations_may_agree_but_not_be_countless(tmp_path):
    assert look_beside(tmp_path, CAPTURE, TEXTS, format="")[1] == ""
    with pytest.raises(InputError, match="over 20 chirp configurations"):
        look_beside(tmp_path, CAPTURE, {f"{n}.cfg": CFG for n in range(30)})


def test_archives_keep_a_capture_with_its_configuration(tmp_path):
    zipped = samples.zipped({"a/x.bin": CAPTURE, "a/r.cfg": CFG, "b/r.cfg": OTHER.cfg()})
    for name, content, beside in [("z", zipped, {}), ("x.bin.gz", gzip.compress(CAPTURE), CFG)]:
        stream, warnings = look_beside(tmp_path, content, beside, name, format="")
        assert (stream.bandwidth_hz, warnings) == (BANDWIDTH_HZ, "")


@pytest.mark.parametrize("write", [samples.intel, samples.xethru_baseband, samples.csv])
def test_a_file_of_another_format_is_not_taken(tmp_path, write):
    stream, _ = look_beside(tmp_path, write(), CFG, "radar.bin", format="", rate_hz=50)
    assert stream.kind != "fmcw"


def test_a_configuration_is_an_input_and_no_capture(tmp_path):
    for name, text in {**TEXTS, "radar_Raw_LogFile.csv": "", "imu_LogFile.txt": "1"}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "radar.bin").write_bytes(CAPTURE)
    captures = ["imu_LogFile.txt", "radar.bin"]
    assert [path.name for path in list_captures(tmp_path)] == captures
    assert [row["path"] for row in build_draft(tmp_path, lambda _: {}).rows] == captures
    (tmp_path / "manifest.csv").write_text("recording,subject,label,path\na,1,x,radar.bin")
    assert {path.name for path in listed_files(tmp_path)} == {"manifest.csv", "radar.bin", *TEXTS}
    with pytest.raises(InputError, match="holds no samples"):
        look(tmp_path, CFG, "radar.cfg")


def test_a_folder_is_listed_once_until_it_changes(tmp_path, monkeypatch):
    listings = []
    monkeypatch.setattr(
        os, "scandir", lambda path, scan=os.scandir: listings.append(1) or scan(path)
    )
    os.utime(tmp_path, (0, 0))
    assert not any(files.companions(tmp_path / f"{n}.bin") for n in range(5))
    assert len(listings) == 1
    (tmp_path / "a.cfg").write_text(CFG)
    assert files.companions(tmp_path / "0.bin") == [tmp_path / "a.cfg"]

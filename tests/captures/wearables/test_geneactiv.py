import re

import actfast
import numpy as np
import pytest
from samples import look
from wearable_files import GAINS, OFFSETS, START_S, G, geneactiv, geneactiv_pages, noise

import harflow

COUNTS = noise(1500, 12, axes=4)
PAGES = geneactiv_pages(COUNTS)


def assert_holds(capture, rows):
    (acc,) = capture.streams
    expected_g = (100 * COUNTS[rows, :3] - OFFSETS) / GAINS
    np.testing.assert_allclose(acc.values, expected_g * G, rtol=1e-6)
    np.testing.assert_allclose(capture.start_s - START_S + acc.time_s, rows * 3.5 / 300, 0, 1e-6)


def assert_agrees_with_actfast(capture, path, utc_offset_s):
    (acc,) = capture.streams
    peer = actfast.read(path)["timeseries"]["high_frequency"]
    np.testing.assert_allclose(acc.values, peer["acceleration"] * G, atol=2e-5)
    local_s = capture.start_s + utc_offset_s + acc.time_s
    np.testing.assert_allclose(local_s, peer["datetime"] / 1e9, 0, 1e-3)


def test_pages_are_calibrated_by_the_header(tmp_path):
    capture, warnings = look(tmp_path, geneactiv(PAGES))
    assert_holds(capture, np.arange(1500))
    assert_agrees_with_actfast(capture, tmp_path / "capture", 0)
    assert (capture.format, capture.streams[0].rate_hz, warnings) == ("geneactiv", 85.714, "")


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb"\r\n", b"\n"),
        (rb"\r\n", b"\r\r\n"),
        (rb"(\d)\.(\d)", rb"\1,\2"),
        (rb" (\d\d):(\d\d):(\d\d):", rb" \1.\2.\3."),
        (rb"2024-0(\d)-0?", rb"2024/\1/"),
        (rb"offset:-", "offset:−".encode()),
        (rb"Study Centre:", b"Study Centre:Z\xfcrich\r\nRecorded Data are for research"),
        (rb"\A", b"\xef\xbb\xbf"),
    ],
    ids=["lf", "cr cr lf", "commas", "points", "slashes", "minus", "notes", "mark"],
)
def test_other_locales_read_the_same(tmp_path, pattern, replacement):
    capture, warnings = look(tmp_path, re.sub(pattern, replacement, geneactiv(PAGES)))
    assert_holds(capture, np.arange(1500))
    assert warnings == ""


@pytest.mark.parametrize(
    ("zone", "offset_h", "warning"),
    [
        ("GMT +09:00", 9, ""),
        ("GMT +05:30", 5.5, "disagrees"),
        ("GMT -03:30", -3.5, "disagrees"),
        ("GMT -04", -4, "disagrees"),
        ("", 9, ""),
    ],
)
def test_its_own_time_zone_outranks_the_manifests(tmp_path, zone, offset_h, warning):
    capture, warnings = look(tmp_path, geneactiv(PAGES, zone), timezone="Asia/Tokyo")
    assert capture.start_s == START_S - 3600 * offset_h
    assert warning in warnings if warning else not warnings


def test_a_cut_last_page_gives_its_whole_samples(tmp_path):
    capture, warnings = look(tmp_path, geneactiv(PAGES)[: -2 - 12 * 100 - 5])
    assert_holds(capture, np.arange(1399))
    assert "last page was cut off" in warnings


@pytest.mark.parametrize("page", [0, 2, 4])
@pytest.mark.parametrize(
    "change",
    [
        lambda page: page[:900] + page[901:],
        lambda page: page[:900] + "A" + page[900:],
        lambda page: page[:900] + "?" + page[901:],
        lambda page: page.replace("012345", "054321"),
        lambda page: re.sub(r"2024-..-..", "2024-02-30", page),
    ],
    ids=["digit lost", "digit added", "no digit", "other device", "no date"],
)
def test_a_damaged_page_leaves_a_gap(tmp_path, change, page):
    pages = [change(text) if index == page else text for index, text in enumerate(PAGES)]
    capture, warnings = look(tmp_path, geneactiv(pages))
    assert_holds(capture, np.flatnonzero(np.arange(1500) // 300 != page))
    assert re.search("skipped|dropped", warnings)


def test_a_first_page_that_is_stamped_late_is_timed_by_the_second(tmp_path):
    capture, warnings = look(tmp_path, geneactiv(PAGES).replace(b"55:000", b"55:500"))
    assert_holds(capture, np.arange(1500))
    assert "first page was corrected" in warnings


@pytest.mark.parametrize("line", [b"y gain:0", b"y gain:25,734", b"y gain:nan", b""])
def test_a_header_without_a_calibration_is_refused(tmp_path, line):
    with pytest.raises(harflow.InputError, match="gain and offset"):
        look(tmp_path, geneactiv(PAGES).replace(b"y gain:25734", line))


def test_a_real_file_agrees_with_actfast(tmp_path, datasets):
    path = datasets / "devices/GENEActiv_testfile.bin"
    assert_agrees_with_actfast(look(tmp_path, path.read_bytes())[0], path, utc_offset_s=3600)

import base64

import numpy as np
import pytest
from samples import channel, csv, interleave_iq, look
from wifi_samples import ESP_CSI_HEADINGS, esp_csi_cells

from harflow import InputError
from harflow.captures.files import File
from harflow.captures.wifi import esp32

pytestmark = pytest.mark.filterwarnings("error")
COUNT = 16
CSI = channel(COUNT, 64)
CSI[:, 27:38] = 0
EXPECTED = CSI[:, [*range(38, 64), *range(2, 27)]]
PARTS = interleave_iq(CSI, int, imaginary_first=True).reshape(COUNT, -1)
NOTATIONS = {
    "list": lambda parts: f'"{parts.tolist()}"',
    "numpy": lambda parts: f'"{parts}"',
    "cells": lambda parts: ",".join(map(str, parts)),
    "floats": lambda parts: f'"{parts.astype(float).tolist()}"',
    "one cell": lambda parts: " ".join(map(str, parts)),
    "base64": lambda parts: base64.b64encode(parts.astype(np.int8)).decode(),
}
UNTAGGED_HEADINGS = ESP_CSI_HEADINGS.removeprefix("type,")
# A row of headings, and a function from esp-csi's cells and the values to a row.
TIMED_FORMS = {
    "esp-csi": ("", lambda n, cells, values: [*cells, values]),
    "no tag": ("", lambda n, cells, values: [*cells[1:], values]),
    "from the sender": ("", lambda n, cells, values: [*cells[2:], values]),
    "extra cells": ("", lambda n, cells, values: [1.7e9 + n, *cells[1:], values, 3]),
    "headed": (UNTAGGED_HEADINGS, lambda n, cells, values: [*cells[1:], values]),
    "pandas": (f",{ESP_CSI_HEADINGS},label", lambda n, cells, values: [n, *cells, values, "walk"]),
    "label within": (
        UNTAGGED_HEADINGS.replace("data", "label,data"),
        lambda n, cells, values: [*cells[1:], "walk", values],
    ),
    "reversed": (
        ",".join(reversed(ESP_CSI_HEADINGS.replace("_", " ").title().split(","))),
        lambda n, cells, values: [values, *reversed(cells)],
    ),
    "renamed": (
        ESP_CSI_HEADINGS.replace("local_timestamp", "t"),
        lambda n, cells, values: [*cells, values],
    ),
    "esp-radar": (
        "",
        lambda n, cells, values: [*cells[:2], 9, 0, "sit", *cells[2:-2], 60, 8, 128, 0, values],
    ),
    "CSI-Tool": ("", lambda n, cells, values: [*cells[:-2], 0, n / 100, 384, values]),
    "milliseconds": ("timestamp,rssi,data", lambda n, cells, values: [10 * n, -50, values]),
    "dates": ("csi,time", lambda n, cells, values: [values, f"2024-05-01 12:00:00.{n:02}"]),
}


def log(form, notation):
    headings, make_row = TIMED_FORMS[form]
    rows = [
        make_row(n, esp_csi_cells(n, 128), NOTATIONS[notation](parts))
        for n, parts in enumerate(PARTS)
    ]
    return csv([[headings]] * bool(headings) + rows)


def assert_is_expected(capture, rows=slice(None)):
    (stream,) = capture.streams
    np.testing.assert_array_equal(stream.values[..., 0, 0], EXPECTED[rows])
    np.testing.assert_allclose(stream.time_s, np.arange(COUNT)[rows] / 100, atol=1e-6)


@pytest.mark.parametrize("form", TIMED_FORMS)
def test_esp32_reads_the_same_with_any_columns_and_notation(tmp_path, form):
    for notation in NOTATIONS:
        assert_is_expected(look(tmp_path, log(form, notation))[0])


def test_a_loggers_dates_are_in_the_manifests_zone(tmp_path):
    content = log("dates", next(iter(NOTATIONS))).replace("2024-05-01", "25.05.2024")
    capture, _ = look(tmp_path, content, timezone="Europe/Berlin")
    assert_is_expected(capture)
    assert capture.start_s == np.datetime64("2024-05-25T10:00:00").astype(int)


@pytest.mark.parametrize("notation", NOTATIONS)
def test_bare_rows_need_only_a_rate(tmp_path, notation):
    rows = [NOTATIONS[notation](parts) for parts in PARTS]
    rows[5] = rows[5][: len(rows[5]) // 2].replace("\n", "")
    capture, _ = look(tmp_path, "\n".join(rows), rate_hz=100)
    assert_is_expected(capture, np.arange(COUNT) != 5)
    with pytest.raises(InputError, match="rate_hz column"):
        look(tmp_path, "\n".join(rows))


def test_a_first_row_without_its_sender_costs_only_itself(tmp_path):
    text = log("esp-csi", "list").replace("02:00:", "0", 1)
    np.testing.assert_array_equal(
        look(tmp_path, text)[0].streams[0].values[..., 0, 0], EXPECTED[1:]
    )


def test_values_under_numbered_headings(tmp_path):
    rows = [[n / 100, *parts, "walk"] for n, parts in enumerate(PARTS)]
    headings = ["timestamp", *(f"csi_{place}" for place in range(128)), "label"]
    assert_is_expected(look(tmp_path, csv([headings, *rows]))[0])
    assert_is_expected(look(tmp_path, csv([range(128), *PARTS]), rate_hz=100)[0])


def test_esp_radar_gives_only_the_subcarriers_in_use(tmp_path):
    csi = channel(COUNT, 52)
    parts = interleave_iq(csi, int, imaginary_first=True).reshape(COUNT, -1)
    rows = [[*esp_csi_cells(n, 104), NOTATIONS["base64"](row)] for n, row in enumerate(parts)]
    noise = "RADAR_DADA,1,20,0.1,0.2,0.3,0,0.1,0.2,0.3,0\nI (20) app_main: Someone moved\n"
    (stream,) = look(tmp_path, noise + csv(rows).replace("\n", "\n" + noise))[0].streams
    np.testing.assert_array_equal(stream.values[..., 0, 0], csi[:, stream.subcarriers])
    assert stream.values.shape == (COUNT, 50, 1, 1)


@pytest.mark.parametrize(
    "values",
    [
        channel(COUNT, 128).real.astype(int),
        np.abs(PARTS),
        PARTS + 0.5,
        PARTS[:, :127],
        PARTS * (np.arange(128) % 8 == 5),
    ],
    ids=["no nulls", "no signs", "fractions", "another width", "sparse"],
)
def test_a_table_of_numbers_is_not_taken_for_csi(tmp_path, values):
    rows = [[f"{name}_channel" for name in map(chr, range(0x4E00, 0x4E00 + values.shape[1]))]]
    assert look(tmp_path, csv([*rows, *values]), rate_hz=100)[0].format == "table"


def test_lists_of_another_signal_are_not_taken_for_csi():
    windows = channel(COUNT, 128).real.astype(int)
    text = csv([NOTATIONS["list"](window), "walk"] for window in windows)
    assert not esp32.recognises(File.from_bytes("windows.csv", text.encode()))


def test_the_manifest_may_say_that_a_table_is_raw(tmp_path):
    text = csv([[f"column{place}" for place in range(128)], *PARTS])
    capture, _ = look(tmp_path, text, rate_hz=100, quantity="raw")
    assert (capture.format, capture.streams[0].kind) == ("table", "raw")


@pytest.mark.parametrize("notation", ["list", "cells", "base64"])
def test_damage_costs_only_the_rows_that_it_hits(tmp_path, notation):
    text = log("extra cells", notation)
    rng = np.random.default_rng(5)
    for _ in range(8):
        start = rng.integers(len(text))
        junk = "".join(rng.choice(list('0123456789,-[]"\n.=A'), rng.integers(4)))
        damaged = text[:start] + junk + text[start + rng.integers(30) :]
        values = look(tmp_path, damaged)[0].streams[0].values[..., 0, 0]
        assert sum(row.tolist() in EXPECTED.tolist() for row in values) >= COUNT - 2
        try:
            values = look(tmp_path, text[:start])[0].streams[0].values[..., 0, 0]
        except InputError:
            assert start < len(text) / 4
        else:
            np.testing.assert_array_equal(values, EXPECTED[: len(values)])


def test_bare_values_may_follow_the_tag_or_a_unix_time(tmp_path):
    tagged = csv(["CSI_DATA", *parts] for parts in PARTS)
    assert_is_expected(look(tmp_path, tagged, rate_hz=100)[0])
    timed = csv([1_700_000_000_000 + 10 * n, *parts] for n, parts in enumerate(PARTS))
    assert_is_expected(look(tmp_path, timed)[0])


def test_bare_values_with_a_few_cells_more_are_refused(tmp_path):
    text = csv([n, -50, *parts] for n, parts in enumerate(PARTS))
    with pytest.raises(InputError, match="130 numbers"):
        look(tmp_path, text, format="esp32", rate_hz=100)


@pytest.mark.parametrize("column", ["device", "Subject ID", "rx_id"])
def test_rows_of_several_receivers_or_people_are_refused(tmp_path, column):
    def with_column(values):
        rows = [[10 * n, values[n % 2], NOTATIONS["list"](parts)] for n, parts in enumerate(PARTS)]
        return csv([["timestamp", column, "data"], *rows])

    assert_is_expected(look(tmp_path, with_column("aa"))[0])
    with pytest.raises(InputError, match=f"its column '{column[:2].lower()}.* 2 devices or people"):
        look(tmp_path, with_column("ab"))

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from browser import WIDTHS, opened
from support import curve, shell, stream
from trained import export

from harflow.core import lazy_array
from harflow.report.day_page import describe_day, render_days
from harflow.report.overview import main_stream, overview

SCRIPT = "<script>alert(1)</script>"


def day():
    """Ten minutes, of which the sensor is silent from 4:30 to 6:30."""
    time_s = np.arange(0, 600, 0.1)
    time_s = time_s[(time_s < 270) | (time_s >= 390)]
    rows = pd.DataFrame({"recording": "<img src=x>", "start_s": np.arange(0.0, 600, 60)})
    rows = rows.assign(end_s=rows["start_s"] + 60, label=["walk"] * 3 + [SCRIPT] * 6 + ["fall"])
    rows = rows.assign(alarm=rows["label"] == "fall", unfamiliar=rows.index.isin([1, 2, 5]))
    return describe_day(rows, [curve(np.sin(time_s), 10, time_s)], [])


def test_minutes_leave_out_the_time_without_a_signal():
    described = day()
    assert dict(described.seconds) == pytest.approx({SCRIPT: 240, "walk": 180, "fall": 60})
    assert described.silences.to_numpy() == pytest.approx(np.array([[270, 390]]))
    assert described.unfamiliar[["start_s", "end_s"]].to_numpy().tolist() == [[60, 180]]


@pytest.mark.parametrize("width", WIDTHS)
def test_the_page_opens_with_its_names_as_text(tmp_path, width):
    file = tmp_path / "day.html"
    file.write_text(
        render_days([day(), day()], ["<b>x.csv: it is empty"], "a model", True), "utf-8"
    )
    with opened(file, width) as page:
        text = page.inner_text("body")
        assert page.locator("img.chart").count() == 2
    assert all(part in text for part in [f"{SCRIPT}\t", "<img src=x>", "<b>x.csv", "9:00\t10:00"])


def test_the_command_draws_what_it_prints_and_overwrites_no_capture(held_out, tmp_path):
    model, files, *_ = held_out("auto with falls")
    capture = shutil.copy(next(files.glob("*.csv")), tmp_path / "new.csv")
    (tmp_path / "empty.csv").touch()
    command = "harflow", "predict", "--model", export(model, tmp_path), "--json", "--report"
    refused = shell(*command, "new.csv", "empty.csv", cwd=tmp_path, status=2)
    assert "would overwrite" in refused.stderr

    printed = shell(*command, "out/day.html", capture, "empty.csv", cwd=tmp_path, status=2).stdout
    rows = pd.DataFrame(map(json.loads, printed.splitlines()))
    page = (tmp_path / "out/day.html").read_text("utf-8")
    assert rows["alarm"].any()
    assert f"fall alarms<strong>{rows['alarm'].sum()}<" in page
    for label, seconds in (rows["end_s"] - rows["start_s"]).groupby(rows["label"]).sum().items():
        assert f"<td>{seconds / 60:.1f}</td>" in page.partition(f"<th>{label}</th>")[2][:300]
    assert "Left out: empty.csv" in page


def test_of_several_streams_the_accelerometer_that_moves_most_is_shown():
    wave = np.sin(np.arange(500))
    sizes = {"ankle.acc": 0.1, "wrist.acc": 2, "wrist.gyro": 9, "wifi.csi": 9}
    streams = {name: curve(9.8 + size * wave, name=name) for name, size in sizes.items()}
    assert main_stream(streams, streams.get).name == "wrist.acc"
    assert main_stream(["wrist.gyro", "wifi.csi"], streams.get).name == "wifi.csi"


def test_a_radio_too_large_for_memory_is_shown_by_its_motion(monkeypatch):
    monkeypatch.setattr(lazy_array, "MAX_VALUES", 1000)
    time_s = np.arange(3000) / 100
    is_moving = (time_s >= 10) & (time_s < 20)
    gain = np.random.default_rng(0).choice([1, 2], (3000, 1))
    values = gain * (1 + 0.3 * is_moving[:, None] * np.exp(1j * (30 * time_s[:, None] + range(8))))
    lazy = lazy_array.lazy_if_large(values.shape, complex, values.__getitem__)
    motion = overview(replace(stream(values, 100, "wifi.csi", channels=()), values=lazy)).stream
    assert list(motion.values[:, 0] > 0.05) == list(is_moving[::50])

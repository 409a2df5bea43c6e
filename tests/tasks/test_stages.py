import json

import duckdb
import numpy as np
import pandas as pd
import pytest
from support import CHECKOUT, ONE_MODEL, editing, keep_rows, predictions, run_stages

from harflow.core.errors import InputError
from harflow.core.intel5300 import HEADER
from harflow.simulate import card
from harflow.simulate.dataset import write_dataset


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "work"


def metrics(workspace):
    return json.loads((workspace / "reports/metrics.json").read_text())


def warnings(workspace, stage):
    return pd.read_parquet(workspace / f"data/{stage}/warnings.parquet").set_index("warning")


def test_damaged_files_are_rejected_and_every_other_recording_is_scored(workspace, captures):
    (captures / "s01/SIMULATED_s01_room1_fall.dat").write_bytes(b"")
    (captures / "s02/SIMULATED_s02_room1_sit.dat").write_bytes(bytes(HEADER.itemsize * 9))
    (captures / "s02/SIMULATED_s02_room1_sit.csv").write_text("time,x,y,z\n")
    # Readable, but of no use to the recipe, and alone in its recording.
    one_antenna = card.capture(np.arange(99) / 99, np.ones((99, 30, 1)), np.random.default_rng(0))
    (captures / "s03/SIMULATED_s03_room1_walk.dat").write_bytes(one_antenna)
    keep_rows(captures / "manifest.csv", "path != 's03/SIMULATED_s03_room1_walk.csv'")
    run_stages(workspace, captures)

    rejected = pd.read_csv(workspace / "reports/rejected.csv")
    assert list(rejected) == ["path", "reason"]
    assert rejected.iloc[0].tolist() == [
        "s01/SIMULATED_s01_room1_fall.dat",
        "it is empty. Copy or capture it again. (manifest.csv, line 4)",
    ]
    measured, rows = metrics(workspace), predictions(workspace)
    assert (measured["n_recordings"], measured["n_rejected"], len(measured["models"])) == (
        11,
        3,
        15,
    )
    assert (rows.groupby("model")["recording"].nunique() == 11).all()
    np.testing.assert_allclose(rows.filter(regex="^p_").sum(axis=1), 1)
    assert "missing from 1 of the recordings" in warnings(workspace, "fuse").index[0]

    for file in (workspace / "data").rglob("*.parquet"):
        query = "SELECT decode(value) FROM parquet_kv_metadata(?) WHERE key = 'harflow'"
        parts = str(file / "*" if file.is_dir() else file)
        entries = duckdb.execute(query, [parts]).fetchall()
        assert {json.loads(entry)["format_version"] for (entry,) in entries} == {1}
        (count,) = duckdb.execute("SELECT count(*) FROM read_parquet(?)", [str(file)]).fetchall()
        assert count == (len(pd.read_parquet(file)),)


def test_when_nothing_can_be_read_the_first_reason_is_given(workspace, captures):
    for file in captures.glob("s*/*"):
        file.write_bytes(b"")
    with pytest.raises(InputError, match=r"No file .* can be read.*it is empty"):
        run_stages(workspace, captures)


def test_a_recipe_that_fits_no_stream_names_one_that_does(workspace, captures, tmp_path):
    recipe = (CHECKOUT / "harflow/recipes/wiwehar.yaml").read_text()
    (tmp_path / "custom.yaml").write_text(recipe)
    keep_rows(captures / "manifest.csv", "sensor == 'wifi'")
    with pytest.raises(InputError, match=r"hold only csi\. Use --recipe auto"):
        run_stages(workspace, captures, f"recipe={tmp_path / 'custom.yaml'}", "denoise.csi=false")
    run_stages(workspace, captures, until="denoise")
    assert "ran without acc, gyro, mag" in warnings(workspace, "denoise").index[0]


def write_continuous(folder, per_s=1):
    """Three people are still, and then walk. Their annotations count `per_s` in a second."""
    rng = np.random.default_rng(0)
    folder.mkdir()
    time_s = np.arange(50 * 40) / 50
    for person in "abc":
        swing = np.sin(12 * time_s) * (time_s >= 18) + rng.normal(0, 0.02, len(time_s))
        np.savetxt(folder / person, np.column_stack([0 * swing, 0 * swing, 1 + 0.3 * swing]))
    rows = "".join(f"{person},{person},{person},acc,50\n" for person in "abc")
    (folder / "manifest.csv").write_text("recording,subject,path,quantity,rate_hz\n" + rows)
    rows = "".join(
        f"{person},{start_s * per_s},{end_s * per_s},{label}\n"
        for person in "abc"
        for start_s, end_s, label in ((2, 16, "still"), (17, 38, "walk"))
    )
    (folder / "annotations.csv").write_text("recording,start_s,end_s,label\n" + rows)
    return folder


def test_annotations_in_milliseconds_stop_the_run_and_are_named(workspace, tmp_path):
    with pytest.raises(InputError, match=r"annotations\.csv: .* lasts 40 s, .* milliseconds"):
        run_stages(workspace, write_continuous(tmp_path / "continuous", per_s=1000))


def test_an_annotated_recording_is_tiled_and_scored_by_annotated_time(workspace, tmp_path):
    folder = write_continuous(tmp_path / "continuous")
    run_stages(workspace, folder, ONE_MODEL, "windows={length_s: 2, hop_s: 2}")

    for _, recording in predictions(workspace).groupby("recording"):
        assert [*recording["start_s"], 40] == [0, *recording["end_s"]]
        unlabelled = recording[recording["label"].isna()]
        assert unlabelled["start_s"].tolist() == [0, 16, 38]
    # Each person is annotated as walking for one second before they move.
    assert metrics(workspace)["accuracy"] == pytest.approx(34 / 35, abs=0.03)
    rows = predictions(workspace).dropna(subset="label")
    accuracy = np.average(
        rows["label"] == rows["predicted"], weights=rows["end_s"] - rows["start_s"]
    )
    assert metrics(workspace)["accuracy"] == pytest.approx(accuracy)
    assert "fall" not in metrics(workspace)


def test_the_summary_and_the_report_name_the_streams_that_were_left_out(workspace, tmp_path):
    folder = write_continuous(tmp_path / "continuous")
    for person in "ab":
        acc = np.loadtxt(folder / person)
        gyro = np.random.default_rng(0).normal(0, 1, acc.shape)
        np.savetxt(folder / person, np.c_[acc, gyro], header="ax ay az gx gy gz", comments="")
    with editing(folder / "manifest.csv") as manifest:
        manifest["quantity"] = ["", "", "acc"]
    run_stages(workspace, folder, ONE_MODEL, until="publish")
    notice = (
        "LEFT OUT: imu.gyro of 2 recordings, as its gyro columns have no unit, and the unit cannot "
        "be inferred from the values. Add a unit column to the manifest, with rad/s or deg/s."
    )
    assert notice in metrics(workspace)["caveat"]
    assert notice in (workspace / "reports/index.html").read_text()


def test_holdout_scores_every_test_but_counts_each_fall_once(tmp_path):
    write_dataset(tmp_path / "set", ["acc"], subjects=4, rooms=1, scene="home", duration_s=40)
    settings = "recipe=falls", "evaluate.protocol=holdout"
    run_stages(tmp_path, tmp_path / "set", *settings, until="publish")
    metrics, rows = (
        json.loads((tmp_path / "reports/metrics.json").read_text()),
        predictions(tmp_path),
    )
    assert (metrics["optimistic"], metrics["n_folds"], metrics["n_recordings"]) == (True, 10, 4)
    assert set(rows.groupby("recording")["fold"].nunique()) == {3}
    seconds = rows.dropna(subset="label").eval("end_s - start_s")
    is_right = rows.eval("label == predicted")
    assert metrics["accuracy"] == pytest.approx(seconds[is_right].sum() / seconds.sum())
    fall = metrics["fall"]
    alarms = pd.read_parquet(tmp_path / "data/evaluate/alarms.parquet")
    assert (fall["falls"], fall["false_alarms"]) == (4, 0)
    assert len(alarms) == alarms["recording"].nunique() == 4 - fall["missed"] > 0
    assert fall["hours"] == pytest.approx(4 * 40 / 3600, rel=0.01)
    assert "OPTIMISTIC: repeated 70/30" in (tmp_path / "reports/index.html").read_text()
    assert "use only each recording's first test" in metrics["caveat"]

    with pytest.raises(InputError, match="needs 4 repeats to test every recording"):
        run_stages(tmp_path, tmp_path / "set", *settings, "evaluate.folds=2")

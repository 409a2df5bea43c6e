"""Several data sets in one run."""

import json

import devices
import pandas as pd
import pytest
from support import ONE_MODEL, parent_run, predictions, run_stages

import harflow
from harflow.simulate.dataset import write_dataset
from harflow.workspace.outputs import Evaluated

BY_DATASET = "evaluate.protocol=leave_dataset_out"


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Clips, annotated recordings, and slow clips under the same names as the first."""
    root = tmp_path_factory.mktemp("sets")
    write_dataset(root / "lab", ["acc"], subjects=3, rooms=1)
    write_dataset(root / "home", ["acc"], subjects=2, rooms=1, seed=1, scene="home")
    write_dataset(root / "slow", ["acc"], subjects=2, rooms=1, seed=2)
    for file in root.glob("slow/s*/*.csv"):
        acc = devices.saturated(devices.at_rate(harflow.read(file)[0], 40), 2)
        table = pd.DataFrame(acc.values, acc.time_s, [f"acc_{axis} (m/s^2)" for axis in "xyz"])
        table.to_csv(file, index_label="time (s)")
    manifest = pd.read_csv(root / "slow/manifest.csv")
    manifest.drop(columns="rate_hz").to_csv(root / "slow/manifest.csv", index=False)
    return [root / name for name in ("lab", "home", "slow")]


@pytest.mark.parametrize(
    "settings",
    [
        ["recipe=falls", BY_DATASET],
        ["recipe=auto", "train.models.ridge.grid.most_features=400", BY_DATASET],
        [ONE_MODEL, "evaluate.protocol=subject_kfold", "evaluate.folds=2"],
    ],
    ids=lambda settings: settings[0],
)
def test_each_set_has_its_own_people_and_its_own_scores(folders, settings, tmp_path):
    run_stages(tmp_path, folders, *settings, until="publish")
    metrics = json.loads((tmp_path / Evaluated.metrics).read_text())
    rows = predictions(tmp_path).query("model == @metrics['model']")
    assert (metrics["n_recordings"], metrics["n_subjects"]) == (22, 7)
    assert dict(rows.groupby("dataset")["subject"].nunique()) == {"lab": 3, "home": 2, "slow": 2}
    if BY_DATASET in settings:
        assert list(rows["fold"]) == list(rows["dataset"])

    datasets = metrics["datasets"]
    clips = rows.query("dataset == 'lab'")
    assert datasets["lab"]["accuracy"] == (clips["label"] == clips["predicted"]).mean()
    assert [datasets[name]["by_time"] for name in ("lab", "home")] == [False, True]
    for key in "falls", "missed", "false_alarms", "hours":
        parts = [dataset["fall"][key] for dataset in datasets.values()]
        assert sum(parts) == pytest.approx(metrics["fall"][key])
    assert metrics["fall"]["falls"] == 7
    assert parent_run(tmp_path).data.metrics["accuracy/slow"] == datasets["slow"]["accuracy"]
    inputs = {
        entry.dataset.name: entry.dataset for entry in parent_run(tmp_path).inputs.dataset_inputs
    }
    assert set(inputs) == {"SIMULATED lab", "SIMULATED home", "SIMULATED slow"}
    assert json.loads(inputs["SIMULATED lab"].source) == {"uri": str(folders[0])}
    assert len({dataset.digest for dataset in inputs.values()}) == 3
    assert "<th>slow</th>" in (tmp_path / "reports/index.html").read_text()


def test_a_set_cannot_be_left_out_of_itself_or_of_its_copy(folders, tmp_path):
    with pytest.raises(harflow.InputError, match="at least two data sets"):
        run_stages(tmp_path, folders[:1], BY_DATASET)
    with pytest.raises(harflow.InputError, match="named twice"):
        run_stages(tmp_path, [folders[0]] * 2)
    write_dataset(tmp_path / "copy", ["acc"], subjects=1, rooms=1)
    with pytest.raises(harflow.InputError, match="in another data set"):
        run_stages(tmp_path, [folders[0], tmp_path / "copy"])

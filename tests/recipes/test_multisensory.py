import json
import re

import pytest
from support import CHECKOUT, keep_rows, predictions, run_stages

from harflow.models.serialisation import load_estimator
from harflow.simulate.dataset import write_dataset
from harflow.workspace.fused_tables import read_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """One recording lacks its radar."""
    folder = tmp_path_factory.mktemp("scene")
    write_dataset(folder, ["fmcw", "acc"], subjects=3, rooms=1)
    keep_rows(
        folder / "manifest.csv", "not (sensor == 'fmcw' and subject == 's01' and label == 'sit')"
    )
    return folder


def test_each_sensor_and_rule_is_reported_and_a_rule_can_be_the_headline(scene, tmp_path):
    run_stages(tmp_path, scene, "recipe=multisensory", "train.headline=decisions", until="publish")
    rows, page = predictions(tmp_path), (tmp_path / "reports/index.html").read_text()
    counts = rows["model"].value_counts()
    assert (len(counts), set(counts)) == (9 + 2 + 2, {12})
    assert {"decisions[fmcw]", "decisions[imu]", "decisions.recall_combiner"} < set(counts.index)
    assert all(f"<th>{name}</th>" in page for name in counts.index)

    scores = json.loads((tmp_path / "data/evaluate/scores.json").read_text())
    features = read_table(tmp_path / "data/fuse/features.parquet")
    assert scores["model"] == "decisions.soft_vote"
    assert sum(scores["selected"]["svm"].values()) == 3 * round(0.65 * (72 + 3 * 64))
    assert all(
        name in features and f"<th>{name}</th>" in page for name in scores["selected"]["svm"]
    )
    model = load_estimator((tmp_path / "data/train/model.skops").read_bytes())
    assert list(model.predict(features.filter(like="imu."))) == list(features["label"])


def test_the_magnetometer_study_runs_as_the_docs_give_it(scene, tmp_path):
    docs = (CHECKOUT / "docs/methods/multisensory.md").read_text()
    (tmp_path / "params.yaml").write_text(re.search(r"```yaml\n(.*?)```", docs, re.DOTALL)[1])
    run_stages(tmp_path, scene)
    assert set(predictions(tmp_path)["model"]) == {"svm", "svm[fmcw.fmcw]", "svm[imu.mag]", "ann"}

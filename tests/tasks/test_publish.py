import shutil
from html.parser import HTMLParser

import mlflow
import pandas as pd
import pytest
from support import ONE_MODEL, all_runs, editing, parent_run, predictions, run_stages, use_store

from harflow.workspace.outputs import Fused

AWKWARD = {"walk": "<script>alert(1)</script>", "sit": "=1+1", "pick_up": "=1-1/../x $y$"}
PLUGIN = """
import harflow
from sklearn.neighbors import KNeighborsClassifier

@harflow.register("extract")
def spread(segment: harflow.Segment, scale: float = 1) -> float:
    return scale * (segment.values.max() - segment.values.min())

class Neighbours(KNeighborsClassifier):
    pass

@harflow.register("model")
def neighbours(k: int = 1):
    return Neighbours(k)
"""


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.texts = set(), set()
        self.feed(file.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.add(data)


def test_users_text_stays_text_and_the_store_survives_a_move(tmp_path, captures):
    (captures / "=cmd.csv").write_text("")
    with editing(captures / "manifest.csv") as manifest:
        manifest["label"] = manifest["label"].replace(AWKWARD)
        manifest["subject"] = manifest["subject"].replace({"s01": "<b>Zoë's</b>", "s02": "01"})
        manifest.loc[0, "path"] = "=cmd.csv"
    old = tmp_path / "it's 100% a ?work#space"
    assert run_stages(old, captures, ONE_MODEL, until="publish")["publish"]

    page = Page(old / "reports/index.html")
    assert "script" not in page.tags
    assert {*AWKWARD.values(), "<b>Zoë's</b>", "=cmd.csv"} <= page.texts
    assert pd.read_csv(old / "reports/rejected.csv")["path"].tolist() == ["'=cmd.csv"]
    assert set(predictions(old)["subject"]) == {"<b>Zoë's</b>", "01", "s03"}

    new = shutil.move(old, tmp_path / "moved")
    assert run_stages(new, captures, ONE_MODEL, until="publish")["publish"] == []
    parent = parent_run(new)
    use_store(new)
    assert sum(name.startswith("class_f1/") for name in parent.data.metrics) == 4
    table = pd.read_parquet(new / Fused.features)
    model = mlflow.pyfunc.load_model(f"runs:/{parent.info.run_id}/model")
    assert model.predict(table.filter(like="imu.")).tolist() == table["label"].tolist()
    assert mlflow.artifacts.load_text(f"{parent.info.artifact_uri}/index.html")


def test_a_users_own_steps_are_run_cached_and_published(tmp_path, simulated):
    (tmp_path / "own_steps.py").write_text(PLUGIN)
    settings = [
        *(ONE_MODEL, "plugins=own_steps.py", "extract.acc.spread.scale=2", "train.headline=near"),
        "train.models.near={prepare: {impute: , min_max: }, classifier: neighbours, grid: {k: 1}}",
    ]
    run_stages(tmp_path, simulated, *settings, until="publish")
    table = pd.read_parquet(tmp_path / Fused.features).set_index("label")
    assert table.loc["fall", "imu.acc.magnitude.spread"].min() > 30
    parent, runs = parent_run(tmp_path), all_runs(tmp_path)
    assert parent.data.params["model"] == "near"
    assert "spread.scale=2, train.headline=near" in parent.info.run_name
    assert {run.inputs.dataset_inputs[0].dataset.name for run in runs} == {"SIMULATED"}
    assert {run.data.params["model"] for run in runs} == {"near", "svm"}
    assert parent.data.metrics["accuracy"] == pytest.approx(
        predictions(tmp_path).query("model == 'near'").eval("label == predicted").mean()
    )
    (tmp_path / "own_steps.py").write_text(PLUGIN + "# edited\n")
    assert run_stages(tmp_path, simulated, *settings)["extract"]

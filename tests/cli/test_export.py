import json
import shutil

import pytest
from support import shell


@pytest.mark.parametrize(
    ("options", "origin", "label"),
    [([], "the champion, version 1", "fall"), (["--version", 2], "version 2", "walk")],
)
def test_it_writes_the_champion_or_a_version_that_needs_no_workspace(
    two_versions, tmp_path, options, origin, label
):
    workspace = shutil.copytree(two_versions, tmp_path / "workspace")
    fall = shutil.copy(next(workspace.glob("set/s01/*fall.csv")), tmp_path / "new.csv")
    exported = shell("harflow", "export", "../my model", *options, cwd=workspace)
    assert f"my model holds {origin} (wiwehar), which was trained on SIMULATED" in exported.stdout
    shutil.rmtree(workspace)
    predicted = shell("harflow", "predict", fall, "--model", "my model", "--json", cwd=tmp_path)
    assert json.loads(predicted.stdout)["label"] == label
    assert {path.name for path in tmp_path.iterdir()} == {"my model", "new.csv"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "model", "--version", 3], "There is no version 3"),
        (["export", "set/manifest.csv"], "manifest.csv exists, and is not a model file"),
        (["export", "model", "--workspace", "set"], "is no workspace"),
        (["predict", "set", "--model", "absent"], "absent does not exist"),
        (["predict", "set", "--model", "absent", "--workspace", "."], "either --model or"),
    ],
)
def test_bad_input_gets_a_message(two_versions, arguments, message):
    assert message in shell("harflow", *arguments, cwd=two_versions, status=2).stderr
    assert not (two_versions / "model").exists()

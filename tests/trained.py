"""Small models of several recipes, each trained on two simulated subjects and without a third."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from support import ONE_MODEL, keep_rows, predictions, run_stages

import harflow
from harflow.core.zips import unzip_files, zip_files
from harflow.inference.model_file import write_model_file
from harflow.inference.predictor import Predictor
from harflow.simulate.dataset import write_dataset

ONE_SVM = "train.models.robust=false", "train.models.selected=false"
BRIEF = "train.models.bilstm.grid={epochs: 3, units: 8, context_s: 8}", "train.models.windows=false"
# The settings, and the kinds, scene and length of what is simulated.
RECIPES = {
    "wiwehar": ([ONE_MODEL], ["csi", "acc"], "clips", None),
    "auto": (["train.models.ridge.grid.most_features=400"], ["acc"], "routine", 50),
    "falldefi": (ONE_SVM, ["csi"], "home", 35),
    "continuous": (BRIEF, ["acc"], "routine", 50),
    "multisensory": (
        ["train.models.knn=false", "train.models.decisions=false"],
        ["acc"],
        "home",
        40,
    ),
}
# Those whose alarms are a detector's.
DETECTORS = {
    "falls": ([], ["acc"], "home", 90),
    "auto with falls": (RECIPES["auto"][0], ["acc"], "home", 90),
    "auto of clips": ([], ["acc"], "clips", None),
}


class HeldOut(NamedTuple):
    """A model that has not seen s03, a folder of their files, and their fold's predictions."""

    model: Predictor
    files: Path
    fold: pd.DataFrame
    workspace: Path


def train_without_s03(recipe, folder):
    """Fill a folder for `load_held_out`."""
    if recipe == "continuous":
        pytest.importorskip("torch", reason="needs the extra 'deep'")
    settings, kinds, scene, duration_s = (RECIPES | DETECTORS)[recipe]
    workspace, data = folder / "workspace", folder / "workspace/set"
    write_dataset(data, kinds, 3, 1, scene=scene, duration_s=duration_s)
    settings = f"recipe={recipe.split()[0]}", *settings
    run_stages(workspace, data, *settings)
    predictions(workspace).query("subject == 's03'").to_parquet(folder / "fold.parquet")
    for sheet in data.glob("*.csv"):
        keep_rows(sheet, "~recording.str.contains('s03')")
    run_stages(workspace, data, *settings, until="train")
    (workspace / "params.yaml").touch()
    shutil.move(data / "s03", folder / "s03")


def load_held_out(folder):
    workspace, fold = folder / "workspace", pd.read_parquet(folder / "fold.parquet")
    return HeldOut(harflow.load_model(workspace), folder / "s03", fold, workspace)


def export(model, folder):
    write_model_file(model.model, folder / "model.harflow")
    return folder / "model.harflow"


def edit_model_file(path, part, edit):
    files = unzip_files(path.read_bytes())
    edited = edit(files[part])
    assert edited != files[part]
    path.write_bytes(zip_files(files | {part: edited}))

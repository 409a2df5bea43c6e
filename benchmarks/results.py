"""Remakes the tables of docs/results.md: each recipe on each real set, and the parts of `auto`.

    python benchmarks/results.py WORKSPACES [RECIPE...]

It runs on every folder of HARFLOW_DATASETS that has a manifest. WORKSPACES keeps the caches and
each score, so it goes on where it was stopped, and naming recipes remakes only theirs. The recipe
`falls` has its own tables, from falls.py.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pages import write_tables
from timing import real_data

from harflow.core.errors import InputError
from harflow.core.plugins import Plugins
from harflow.core.settings import Settings, overlay
from harflow.recipes import BUILT_IN, resolve
from harflow.report.terminal import format_number
from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Ingested
from harflow.workspace.parquet import read_frame

STAGES = "denoise", "segment", "extract", "fuse", "evaluate"
PLAIN = ["acc_*", "gyro_*", "band_*", "change_*"]
# What each takes from auto: settings of its convolutions, or else of its model.
PARTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "all curves but the raw axes, Doppler bands and CSI's change": (
        {"curves": [*PLAIN, "weight"]},
        {},
    ),
    "kernels that see a curve's level": ({"levels": 0}, {}),
    "nine tenths of the kernels": ({"clip_kernels": 200, "frame_kernels": 30}, {}),
    "all windows but one, and smoothing": ({}, {"windows_s": [[1.6]], "smoothing_s": [[0]]}),
}


def headline_only(params: dict[str, Any]) -> Settings:
    """Networks, and SVMs on the windows of annotated recordings, are costly and get five folds."""
    train = resolve(params, Path()).train
    model = train.models[train.headline]
    compared = [name for name, other in train.models.items() if other.reads != "candidates"]
    models: dict[str, Any] = dict.fromkeys(compared, False)
    models[train.headline] = {"compare_streams": False, "compare_sensors": False}
    changes: dict[str, Any] = {"train": {"models": models}}
    annotated = Path(params["data"], "annotations.csv").exists()
    if model.classifier == "bilstm" or (annotated and model.reads == "windows"):
        changes["evaluate"] = {"protocol": "subject_kfold"}
    settings = resolve(overlay(params, changes), Path())
    return settings.model_copy(update={"extract": {}} if model.reads == "frames" else {})


def variants(recipe: str, data: Path, workspace: Workspace) -> Iterator[tuple[str, Settings]]:
    params = {"recipe": recipe, "data": str(data)}
    settings = headline_only(params)
    yield "", settings
    recordings = read_frame(Ingested(workspace.root).recordings)
    if recordings["environment"].nunique() == 2 and settings.evaluate.protocol == "loso":
        yield "", headline_only(params | {"evaluate": {"protocol": "leave_environment_out"}})
    for part, (kernels, grid) in PARTS.items() if recipe == "auto" else ():
        if kernels or recordings["label"].isna().any():
            features = {kind: {"convolutions": kernels} for kind in settings.frames.features}
            changes = {
                "frames": {"features": features},
                "train": {"models": {"ridge": {"grid": grid}}},
            }
            yield part, headline_only(params | changes)


def score(recipe: str, data: Path, workspace: Workspace) -> Iterator[dict[str, Any]]:
    run_stage("ingest", Config.read(workspace, json.dumps({"data": str(data)})))
    for part, settings in variants(recipe, data, workspace):
        is_network = settings.train.models[settings.train.headline].classifier == "bilstm"
        if is_network and not (data / "annotations.csv").exists():
            return  # It is made for continuous recordings.
        try:
            for stage in STAGES:
                run_stage(stage, Config(workspace, settings, Plugins()))
        except InputError as reason:
            print(f"{recipe} does not fit {data.name}: {reason}")
            return
        metrics = json.loads(Evaluated(workspace.root).metrics.read_text())
        yield metrics | {"data": data.name, "recipe": recipe, "part": part}


def tables(rows: list[dict[str, Any]]) -> dict[str, list[list[str]]]:
    recipes = [["data", "protocol", "recipe", "accuracy (95 % interval)", "macro-F1"]]
    recipes[0] += ["calibration error", "fall sensitivity", "fall specificity"]
    for row in sorted((row for row in rows if not row["part"]), key=lambda row: row["data"]):
        ends = " to ".join(map(format_number, row["intervals"]["accuracy"].values()))
        falls = [
            format_number(row["fall"][key]) if "fall" in row else ""
            for key in ("sensitivity", "specificity")
        ]
        about = [row["data"], f"`{row['protocol']}`", f"`{row['recipe']}`"]
        scores = [f"{format_number(row['accuracy'])} ({ends})", format_number(row["macro_f1"])]
        recipes.append([*about, *scores, format_number(row["calibration_error"]), *falls])
    ablations = {
        (row["part"], row["data"]): format_number(row["accuracy"])
        for row in rows
        if row["recipe"] == "auto" and row["protocol"] == "loso"
    }
    sets = sorted({data for _, data in ablations})
    parts = [["without", *sets]] + [
        [part or "nothing", *(ablations.get((part, data), "") for data in sets)]
        for part in ["", *PARTS]
    ]
    return {"recipes": recipes, "parts": parts}


def main() -> None:
    home, wanted = Path(sys.argv[1]), sys.argv[2:]
    for data in sorted(file.parent for file in real_data().glob("*/manifest.csv")):
        for recipe in wanted or (name for name in BUILT_IN if name != "falls"):
            if wanted or not (home / data.name / f"{recipe}.json").exists():
                rows = list(score(recipe, data, Workspace.at(home / data.name)))
                (home / data.name / f"{recipe}.json").write_text(json.dumps(rows))
    rows = [row for file in sorted(home.glob("*/*.json")) for row in json.loads(file.read_text())]
    write_tables("results.md", tables(rows))


if __name__ == "__main__":
    main()

"""Remakes the tables of docs/results.md: each recipe on each real set, and the parts of `auto`.

    python benchmarks/results.py WORKSPACES [RECIPE...]

It runs on every folder of HARFLOW_DATASETS that has a manifest. WORKSPACES keeps the caches and
each score, so it goes on where it was stopped, and naming recipes remakes only theirs. The recipes
`falls` and `transfer` have their own tables, from falls.py and papers.py. The peers' scores come
from peers.py.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pages import write_tables
from timing import labelled_sets
from trials import run_stages

from harflow.captures.manifest import read_manifest
from harflow.core.errors import InputError
from harflow.core.settings import KINDS, overlay
from harflow.recipes import BUILT_IN, resolve
from harflow.report.terminal import format_number
from harflow.workspace.outputs import Evaluated

PLAIN = ["acc_*", "gyro_*", "band_*", "change_*"]
PEERS = "MiniRocket", "TSFEL"
KEPT_AS_TESTS = "sisfall", "smartfall"  # Scores of variants on these would spend them.


def in_each_kind(**steps: Any) -> dict[str, Any]:
    kinds = resolve({"recipe": "auto"}, Path()).frames.features
    return {"frames": {"features": dict.fromkeys(kinds, steps)}}


def in_the_model(**grid: Any) -> dict[str, Any]:
    return {"train": {"models": {"ridge": {"grid": grid}}}}


# What each takes from auto, and whether it is a part for clips, for frames, or for both.
PARTS: dict[str, tuple[dict[str, Any], set[str]]] = {
    "all curves but the raw axes, Doppler bands and CSI's change": (
        in_each_kind(
            convolutions={"curves": [*PLAIN, "weight"], "invariant": []},
            clip_statistics={"curves": PLAIN},
        ),
        {"clips", "frames"},
    ),
    "the statistics": (in_each_kind(clip_statistics=False), {"clips"}),
    "phases, and the invariant ridge": (
        in_each_kind(convolutions={"phases": False, "invariant": []}),
        {"clips"},
    ),
    "the discriminant": (in_the_model(discriminant=False), {"clips"}),
    "all windows but one, and smoothing": (
        in_the_model(windows_s=[[1.6]], smoothing_s=[[0]]),
        {"frames"},
    ),
}


def headline_only(recipe: str, is_annotated: bool) -> dict[str, Any]:
    """Networks, and SVMs on the windows of annotated recordings, are costly and get five folds."""
    train = resolve({"recipe": recipe}, Path()).train
    model = train.models[train.headline]
    compared = [name for name, other in train.models.items() if other.reads != "candidates"]
    models: dict[str, Any] = dict.fromkeys(compared, False)
    models[train.headline] = {"compare_streams": False, "compare_sensors": False}
    params: dict[str, Any] = {"recipe": recipe, "train": {"models": models}}
    if model.classifier == "bilstm" or (is_annotated and model.reads == "windows"):
        params["evaluate"] = {"protocol": "subject_kfold"}
    if model.reads == "frames":
        params["extract"] = dict.fromkeys(KINDS, False)
    return params


def variants(recipe: str, data: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    is_annotated = (data / "annotations.csv").exists()
    if recipe in ("continuous", "gait") and not is_annotated:
        return  # Their networks are made for continuous recordings.
    params = headline_only(recipe, is_annotated)
    yield "", params
    environments = {recording.environment for recording in read_manifest(data)}
    if len(environments) == 2 and "evaluate" not in params:
        yield "", params | {"evaluate": {"protocol": "leave_environment_out"}}
    if recipe != "auto" or data.name in KEPT_AS_TESTS:
        return
    without_alarms = overlay(params, {"train": {"models": {"detector": False}}})
    for part, (changes, rows) in PARTS.items():
        if ("frames" if is_annotated else "clips") in rows:
            yield part, overlay(without_alarms, changes)


def score(recipe: str, data: Path, workspace: Path) -> Iterator[dict[str, Any]]:
    for part, params in variants(recipe, data):
        try:
            run_stages(workspace, data, params, "evaluate")
        except InputError as reason:
            print(f"{recipe} does not fit {data.name}: {reason}")
            return
        metrics = json.loads(Evaluated(workspace).metrics.read_text())
        yield metrics | {"data": data.name, "recipe": recipe, "part": part}


def beside_peers(rows: list[dict[str, Any]], peers: list[dict[str, Any]]) -> list[list[str]]:
    table = [["data", "protocol", "`auto`", *PEERS, "error, as a share of the better peer's"]]
    accuracy = {(row["data"], row["protocol"], row["peer"]): row["accuracy"] for row in peers}
    for row in rows:
        key = row["data"], row["protocol"]
        if row["recipe"] == "auto" and not row["part"] and (*key, PEERS[0]) in accuracy:
            others = [accuracy[*key, peer] for peer in PEERS]
            share = f"{(1 - row['accuracy']) / (1 - max(others)):.2f}"
            table.append(
                [key[0], f"`{key[1]}`", *map(format_number, [row["accuracy"], *others]), share]
            )
    return table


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
    sets = sorted({data for part, data in ablations if part})
    parts = [["without", *sets]] + [
        [part or "nothing", *(ablations.get((part, data), "") for data in sets)]
        for part in ["", *PARTS]
    ]
    return {"recipes": recipes, "parts": parts}


def kept(home: Path, name: str) -> list[dict[str, Any]]:
    files = sorted(home.glob(f"*/{name}.json"))
    return [row for file in files for row in json.loads(file.read_text())]


def main() -> None:
    home, wanted = Path(sys.argv[1]), sys.argv[2:]
    recipes = [name for name in BUILT_IN if name not in ("falls", "transfer")]
    for data in labelled_sets():
        for recipe in wanted or recipes:
            if wanted or not (home / data.name / f"{recipe}.json").exists():
                rows = list(score(recipe, data, home / data.name))
                (home / data.name).mkdir(parents=True, exist_ok=True)
                (home / data.name / f"{recipe}.json").write_text(json.dumps(rows))
    rows = [row for recipe in recipes for row in kept(home, recipe)]
    write_tables("results.md", tables(rows) | {"peers": beside_peers(rows, kept(home, "peers"))})


if __name__ == "__main__":
    main()

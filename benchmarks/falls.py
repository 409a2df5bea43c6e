"""Remakes the table of docs/methods/falls.md: the alarm across the real data sets, and within them.

    python benchmarks/falls.py WORKSPACES

WORKSPACES keeps the caches, so it goes on where it was stopped.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pages import write_tables
from timing import real_data

from harflow.evaluation.metrics import Metrics
from harflow.evaluation.results import Scores
from harflow.inference.model_file import read_model_folder
from harflow.inference.predictor import Predictor
from harflow.inference.scoring import DatasetScorer
from harflow.report import falls
from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Evaluated, Trained
from harflow.workspace.workers import single_threaded

WAIST = "sisfall", "umafall", "hapt"
WRIST = "smartfall", "umafall", "wisdm_watch"
THREE_A_DAY = 3 / 24

Row = tuple[str, str, str, Metrics]


def run(sets: Sequence[str], params: dict[str, Any], last_stage: str) -> Path:
    workspace = Workspace.at(Path(sys.argv[1], "+".join(sets)))
    data = [str(real_data() / name) for name in sets]
    config = Config.read(workspace, json.dumps({"data": data} | params))
    for stage in ("ingest", "denoise", "segment", "extract", "fuse", last_stage):
        run_stage(stage, config)
    return workspace.root


def evaluate(sets: Sequence[str], sensor: str, protocol: str, per_hour: float = 1) -> Scores:
    params = {
        "recipe": "falls",
        "train": {"models": {"detector": {"features": f"{sensor}.*"}}},
        "evaluate": {"protocol": protocol, "alarm": {"false_alarms_per_hour": per_hour}},
    }
    scores_file = Evaluated(run(sets, params, "evaluate")).scores
    return Scores.model_validate_json(scores_file.read_bytes())


def across_sets() -> Iterator[Row]:
    for sensor, sets, per_hour in ("waist", WAIST, 1), ("wrist", WRIST, THREE_A_DAY):
        scores = evaluate(sets, sensor, "leave_dataset_out", per_hour)
        for name in sets:
            others = " and ".join(other for other in sets if other != name)
            yield f"`falls`, {sensor}", others, name, scores.datasets[name].fall
    for trained, tested in ("umafall", ["sisfall", "hapt", *WRIST[::2]]), ("sisfall", ["hapt"]):
        folder = Trained(run([trained], {}, "train")).folder
        predictor = Predictor(read_model_folder(folder, trained, lambda card: []), trained)
        for name in tested:
            with predictor.model.activate(), single_threaded():
                scorer = DatasetScorer(predictor, real_data() / name)
                for recording in scorer.recordings:
                    scorer.predict(recording)
            sensor = "waist" if name in WAIST else "wrist"
            yield f"`auto`, {sensor}", trained, name, scorer.finish().scores.headline.fall


def within_sets() -> Iterator[Row]:
    for per_hour, target in (THREE_A_DAY, "3 a day"), (1, "1 an hour"):
        fall = evaluate(WRIST, "wrist", "loso", per_hour).headline.fall
        yield "`falls`, wrist", ", ".join(WRIST), target, fall
    single = {"sisfall": "waist", "umafall": "waist", "glasgow": "radar", "wifi_rooms": "wifi"}
    for name, sensor in single.items():
        fall = evaluate([name], sensor, "loso").headline.fall
        yield f"`falls`, {sensor}", name, "1 an hour", fall


def table(headings: list[str], rows: Iterator[Row]) -> list[list[str]]:
    return [[*headings, *falls.HEADINGS], *([*about, *falls.cells(fall)] for *about, fall in rows)]


if __name__ == "__main__":
    across = table(["model", "trained on", "tested on"], across_sets())
    within = table(["model", "data", "target"], within_sets())
    write_tables("methods/falls.md", {"across": across, "within": within})

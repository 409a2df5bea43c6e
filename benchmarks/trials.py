"""What the benchmarks share that fit a recipe's headline in folds, and try things on it."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits
from timing import labelled_sets

from harflow.core.errors import InputError
from harflow.core.plugins import Plugins
from harflow.core.settings import EvaluateSettings, Settings
from harflow.core.streams import Stream
from harflow.evaluation.ground_truth import GroundTruth
from harflow.evaluation.protocols import Fold, make_folds
from harflow.inference.assessments import Assessments
from harflow.inference.card import ModelCard
from harflow.inference.predictor import Predictor
from harflow.inference.stored_model import StoredModel
from harflow.models.alarm import AlarmClassifier
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline.folds import fit_fold, predict_with
from harflow.tasks.__main__ import run_stage
from harflow.workspace.config import Config
from harflow.workspace.folder import Workspace
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import Fused, Ingested
from harflow.workspace.parquet import read_frame
from harflow.workspace.stream_files import load_streams
from harflow.workspace.training_jobs import TruthFiles, stored_specs

Change = Callable[[list[Stream]], list[Stream]]


def run_stages(workspace: Path, data: Path, params: dict[str, Any], *later: str) -> Settings:
    """Run the stages up to `fuse`, and the `later` ones."""
    config = Config.read(Workspace.at(workspace), json.dumps({"data": str(data)} | params))
    for stage in ("ingest", "denoise", "segment", "extract", "fuse", *later):
        run_stage(stage, config)
    return config.settings


@dataclass
class Trial:
    """A recipe's table of one set, in five folds of subjects."""

    workspace: Path
    data: Path
    recipe: str = "auto"

    def __post_init__(self) -> None:
        self.settings = run_stages(self.workspace, self.data, {"recipe": self.recipe})
        self.ingested, fused = Ingested(self.workspace), Fused(self.workspace)
        self.spec = stored_specs(self.settings, self.ingested, fused)[0]
        self.table = read_table(fused.table(self.spec.model.settings.reads))
        self.truth = TruthFiles.of(self.ingested).read(self.spec)
        five_folds = EvaluateSettings(protocol="subject_kfold")
        self.folds: list[Fold] = make_folds(self.truth.recordings, five_folds, seed=0)

    def fitted(self, without: Sequence[str] = ()) -> Iterator[tuple[AlarmClassifier, GroundTruth]]:
        """Yield each fold's model, which has not learned these labels, and what it is tested on."""
        labels, cache = self.table["label"], FoldCache()
        table = self.table.assign(label=labels.mask(labels.isin(without)))
        for fold in self.folds:
            (classifier,) = fit_fold(self.spec, table, self.truth, fold, cache).values()
            yield classifier, self.truth.only(fold.test)

    def predict(
        self, classifier: AlarmClassifier, test: GroundTruth, change: Change | None = None
    ) -> pd.DataFrame:
        """Return the labelled predictions. After a change they are those of `harflow predict`."""
        if change is None:
            held_out = predict_with(self.spec, {self.spec.model.name: classifier}, self.table, test)
            return held_out.predictions.dropna(subset="label")
        assessments = Assessments(self._predictor(classifier, test))
        for name in test.recordings["recording"]:
            streams = change(load_streams(self.ingested.streams(name)))
            with suppress(InputError):  # The change may have left it nothing to go by.
                assessments.add(name, streams, is_clip=name not in test.continuous)
        return assessments.held_out(test).predictions.dropna(subset="label")

    def _predictor(self, classifier: AlarmClassifier, test: GroundTruth) -> Predictor:
        tables = self.truth.recordings, read_frame(self.ingested.profiles)
        training = (rows[~rows["recording"].isin(test.recordings["recording"])] for rows in tables)
        card = ModelCard.describe(self.settings, *training, [], self.spec.fall_labels)
        return Predictor(StoredModel(classifier, b"", card, Plugins(), {}, None), "a fold")


def measure_sets(name: str, measure: Callable[[Path, Path], Any]) -> dict[str, Any]:
    """Measure the sets that the command line names, or all. Return every result that is kept.

    The first argument is a folder of workspaces, in which each result is kept under this `name`.
    """
    home = Path(sys.argv[1])
    with threadpool_limits(1):
        for data in labelled_sets(sys.argv[2:]):
            result = json.dumps(measure(home / data.name, data))
            (home / data.name / f"{name}.json").write_text(result)
            print(data.name, result, flush=True)
    files = sorted(home.glob(f"*/{name}.json"))
    return {file.parent.name: json.loads(file.read_text()) for file in files}

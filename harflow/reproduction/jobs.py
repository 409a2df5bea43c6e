"""The cached jobs of a reproduction. Each gives a table as Parquet."""

import glob
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from harflow.evaluation.protocols import Fold
from harflow.models.fitting import rank_features
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.tuning import TunedClassifier
from harflow.pipeline.folds import predict_fold
from harflow.pipeline.training import TrainingSpec
from harflow.reproduction.lacking import LackingError
from harflow.workspace.parquet import to_parquet
from harflow.workspace.training_jobs import TruthFiles, read_features

_SCORED_COLUMNS = ["model", "recording", "subject", "start_s", "end_s", "label", "predicted"]


def predict(
    table_file: Path, truth_files: TruthFiles, spec: TrainingSpec, folds: Sequence[Fold]
) -> bytes:
    """Give the labelled predictions, with the `n_features` and `fold_s` of each fold's model."""
    table, truth, cache = read_features(table_file, spec), truth_files.read(spec), FoldCache()
    parts = []
    for fold in folds:
        started = time.process_time()
        held_out, classifier = predict_fold(spec, table, truth, fold, cache)
        seconds, model = time.process_time() - started, classifier.model
        selected = model.selected_features() if isinstance(model, TunedClassifier) else []
        n_features = len(selected) or len(model.feature_names_in_)
        parts.append(_labelled(held_out.predictions).assign(n_features=n_features, fold_s=seconds))
    return to_parquet(pd.concat(parts))


def predict_by_count(
    table_file: Path,
    truth_files: TruthFiles,
    spec: TrainingSpec,
    folds: Sequence[Fold],
    counts: Sequence[int],
) -> bytes:
    """Rank the features once in each fold, and predict with the best `n_features` of each count."""
    table, truth = read_features(table_file, spec), truth_files.read(spec)
    settings = spec.model.settings
    parts = []
    for fold in folds:
        training = table[table["recording"].isin(fold.training(truth.recordings["recording"]))]
        ranking, selectors = rank_features(spec.model, spec.relabel(training), counts, spec.seed)
        prepare = {name: step for name, step in settings.prepare.items() if name not in selectors}
        for count in (count for count in counts if count <= len(ranking)):
            changes = {"features": list(map(glob.escape, ranking[:count])), "prepare": prepare}
            model = replace(spec.model, settings=settings.model_copy(update=changes))
            held_out, _ = predict_fold(replace(spec, model=model), table, truth, fold, FoldCache())
            parts.append(_labelled(held_out.predictions).assign(n_features=count))
    if not parts:
        raise LackingError(f"the data gives fewer than {min(counts)} features")
    return to_parquet(pd.concat(parts))


def _labelled(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions.dropna(subset="label")[_SCORED_COLUMNS]

"""Runs on the real recordings, for the tests and for the longer checks in benchmarks/."""

import json

import numpy as np
import pandas as pd
from support import configure, run_stages

import harflow
from harflow.evaluation.protocols import make_folds
from harflow.models.sequence.fold_cache import FoldCache
from harflow.pipeline.folds import predict_fold
from harflow.tasks.__main__ import run_stage
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import Fused, Ingested
from harflow.workspace.parquet import read_frame
from harflow.workspace.training_jobs import TruthFiles, training_specs

AUTO = "recipe=auto", "train.models.ridge.compare_sensors=false"
FIVE_FOLDS = "evaluate.protocol=subject_kfold"


def run(folder, data, *assignments):
    """Score the folds. They need no model of everyone, so `train` is left out."""
    run_stages(folder, data, *assignments, until="fuse")
    config = configure(folder, data, *assignments)
    run_stage("evaluate", config)
    return json.loads((folder / "reports/metrics.json").read_text()), config.settings


def with_shuffled_labels(folder, settings):
    """The share by which the headline beats naming the commonest label, in one fold."""
    ingested, fused = Ingested(folder), Fused(folder)
    spec = training_specs(settings, ingested, fused)[0]
    table = read_table(fused.table(spec.model.settings.reads))
    table["label"] = np.random.default_rng(0).permutation(table["label"].to_numpy(copy=True))
    two_folds = settings.evaluate.model_copy(update={"protocol": "subject_kfold", "folds": 2})
    fold = make_folds(read_frame(ingested.recordings), two_folds, 0)[0]
    truth = TruthFiles.of(ingested).read(spec)
    rows = predict_fold(spec, table, truth, fold, FoldCache())[0].predictions
    return rows.eval("label == predicted").mean() - rows["label"].value_counts(normalize=True).max()


def waist_detector(folder, datasets):
    """A model that has learned from UMAFall alone."""
    waist = "recipe=falls", "train.models.detector.features=waist.*"
    run_stages(folder, datasets / "umafall", *waist, until="train")
    (folder / "params.yaml").touch()
    return harflow.load_model(folder)


def sisfall_clips(datasets):
    """Every third clip, and whether it is a fall."""
    manifest = pd.read_csv(datasets / "sisfall/manifest.csv")[::3]
    clips = [harflow.read(datasets / "sisfall" / path)[0] for path in manifest["path"]]
    return clips, manifest["label"].str.contains("fall").to_numpy()


def alarms(model, clips):
    rows = model.predict([[clip] for clip in clips])
    return rows.groupby("recording", sort=False)["alarm"].any().to_numpy()

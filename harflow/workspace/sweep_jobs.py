"""What a sweep computes for one combination, beyond its features."""

import time
from dataclasses import replace
from pathlib import Path

from harflow.core.errors import InputError, TransientError
from harflow.core.files import write_if_changed
from harflow.core.zips import unzip_files
from harflow.evaluation import nested_choice
from harflow.evaluation.results import Scores
from harflow.workspace.config import Config
from harflow.workspace.cross_validation import cross_validate
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.outputs import (
    Denoised,
    Evaluated,
    Extracted,
    Fused,
    Ingested,
    Published,
    StageSummary,
    Studied,
)
from harflow.workspace.parquet import read_frame, to_json
from harflow.workspace.progress import print_warning
from harflow.workspace.report_job import report_job
from harflow.workspace.stages import STAGES
from harflow.workspace.study_jobs import predict_folds
from harflow.workspace.training_jobs import stored_specs


def evaluate_headline(config: Config, ingested: Ingested, fused: Fused) -> Evaluated:
    """Do what `evaluate` does, with the same cache, but for the headline model alone."""
    started, runner, root = time.monotonic(), _runner(Evaluated.task, config), ingested.root
    with config.plugins.activate():
        specs = stored_specs(config.settings, ingested, fused)
        files = cross_validate(runner, config.settings, specs, ingested, fused)
    files[Evaluated.metrics] = to_json(
        Scores.model_validate_json(files[Evaluated.scores]).metrics()
    )
    for name, content in files.items():
        write_if_changed(root / name, content)
    seconds = time.monotonic() - started
    return Evaluated(root, StageSummary(tuple(runner.computed), runner.n_cached, seconds=seconds))


def score_inner_folds(config: Config, ingested: Ingested, fused: Fused) -> dict[str, float]:
    """Give the scores by which each group of subjects chooses. There are none if that fails."""
    recordings = read_frame(ingested.recordings)
    groups = nested_choice.subject_groups(recordings)
    if not groups:
        return {}
    with config.plugins.activate():
        spec = replace(stored_specs(config.settings, ingested, fused)[0], is_headline=False)
        table, folds = fused.table(spec.model.settings.reads), nested_choice.inner_folds(groups)
        try:
            rows = predict_folds(_runner(Evaluated.task, config), ingested, spec, table, folds)
        except TransientError:
            raise
        except InputError as error:
            print_warning(f"the model cannot be trained on fewer subjects: {error}")
            return {}
    return nested_choice.inner_scores(rows, groups, recordings["label"].isna().any())


def make_report(config: Config, versions: dict[str, str]) -> dict[str, bytes]:
    root, recipe = config.workspace.root, Path(config.settings.recipe).stem
    outputs = Ingested(root), Denoised(root), Extracted(root), Fused(root), Evaluated(root)
    job = report_job(*outputs, Studied(root), recipe, versions)
    return unzip_files(_runner(Published.task, config).compute_one(job))


def _runner(stage: str, config: Config) -> JobRunner:
    return JobRunner(stage, STAGES[stage].sources, config)

"""The studies of one model: in other places, slower, disturbed, adapted, and with fewer people."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harflow.core.errors import InputError, TransientError
from harflow.core.settings import EvaluateSettings, Settings
from harflow.core.warnings import suppress_warnings, warn
from harflow.evaluation.learning_curve import LearningCurve, curve_folds
from harflow.evaluation.metrics import Confusion, Metrics, unfamiliar_share
from harflow.evaluation.protocols import make_folds
from harflow.evaluation.studies import (
    AdaptationResult,
    StudyResults,
    adaptation_folds,
    adaptation_results,
    environment_folds,
    folds_within_environments,
    pooled_metrics,
    subject_folds,
)
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Fused, Ingested, Studied
from harflow.workspace.parquet import read_frame, to_json
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.study_jobs import (
    Captures,
    FoldsToFit,
    adaptation,
    captured_rate_hz,
    predict_folds,
    robustness,
    table_at_rate,
    trial_jobs,
)
from harflow.workspace.training_jobs import TruthFiles, training_specs


@stage
def study(context: StageContext, ingested: Ingested, fused: Fused) -> Studied:
    output = Studied(context.root)
    spec = _studied_spec(context.settings, ingested, fused)
    table = fused.table(spec.model.settings.reads)
    results = StudyResults(model=spec.model.name)
    if context.settings.studies.environments:
        results.environments = _across_environments(context, ingested, spec, table)
        results.same_people = _with_the_same_people(context, ingested, spec, table)
    if context.settings.studies.rates_hz:
        results.rates_hz = _at_lower_rates(context, ingested, spec, table, output)
    if context.settings.studies.robustness:
        results.robustness = _disturbed(context, ingested, spec, table)
    if context.settings.studies.adaptation:
        results.adaptation = _adapted(context, ingested, spec, table)
    if context.settings.studies.subjects:
        results.subjects = _with_fewer_subjects(context, ingested, spec, table)
    context.write(output.studies, to_json(results.model_dump(), versioned=True))
    return output


def _studied_spec(settings: Settings, ingested: Ingested, fused: Fused) -> TrainingSpec:
    with suppress_warnings():  # `evaluate` gives them.
        specs = training_specs(settings, ingested, fused)
    name = settings.studies.model or settings.train.headline
    named = [spec for spec in specs if spec.model.name == name]
    warn(f"the studies are of the headline, as the run has no model {name}", not named)
    return (named or specs)[0]


def _across_environments(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, dict[str, Metrics]]:
    recordings = read_frame(ingested.recordings)
    if min(recordings["environment"].nunique(), recordings["subject"].nunique()) < 2:
        warn("the study across environments was left out, as it needs two of them and two subjects")
        return {}
    folds = list(environment_folds(recordings, context.settings.evaluate, context.settings.seed))
    predictions = predict_folds(context, ingested, spec, table, folds)
    tested_in = predictions["recording"].map(recordings.set_index("recording")["environment"])
    by_time = recordings["label"].isna().any()
    results: dict[str, dict[str, Metrics]] = {}
    for (trained, tested), rows in predictions.groupby([predictions["fold"], tested_in]):
        results.setdefault(trained, {})[tested] = pooled_metrics(rows, by_time, spec.fall_classes)
    return results


def _with_the_same_people(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, Metrics]:
    recordings = read_frame(ingested.recordings)
    holdout = EvaluateSettings(protocol="holdout")
    folds = list(folds_within_environments(recordings, holdout, context.settings.seed))
    if not folds:
        return {}
    by_time = recordings["label"].isna().any()
    return {
        environment: pooled_metrics(rows, by_time, spec.fall_classes)
        for environment, rows in predict_folds(context, ingested, spec, table, folds).groupby(
            "fold"
        )
    }


def _at_lower_rates(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path, output: Studied
) -> dict[str, Metrics]:
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    by_time = recordings["label"].isna().any()
    captured_hz = captured_rate_hz(ingested)
    lower_hz = [rate_hz for rate_hz in settings.studies.rates_hz if rate_hz < 0.95 * captured_hz]
    tables = {f"{captured_hz:.0f}": table}
    for rate_hz in sorted(lower_hz, reverse=True):
        parts = table_at_rate(context, ingested, spec.model.settings.reads, rate_hz)
        context.write_parts(output.features(rate_hz), parts)
        tables[f"{rate_hz:g}"] = output.features(rate_hz)
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    return {
        rate: pooled_metrics(
            predict_folds(context, ingested, spec, file, folds), by_time, spec.fall_classes
        )
        for rate, file in tables.items()
    }


def _disturbed(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, Metrics]:
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    by_time = recordings["label"].isna().any()
    captures = Captures.of(ingested, settings, recordings["recording"])
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    jobs = trial_jobs(
        robustness, [captures], FoldsToFit(spec, table, TruthFiles.of(ingested), folds)
    )
    return {
        title: pooled_metrics(rows, by_time, spec.fall_classes)
        | {"unfamiliar": unfamiliar_share(rows, by_time)}
        for title, rows in _trial_rows(context, jobs).groupby("fold", sort=False)
    }


def _adapted(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, dict[str, AdaptationResult]]:
    if spec.model.is_detector:
        warn("the study of adaptation was left out, as a fall detector alone is not adapted")
        return {}
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    counts = sorted(set(settings.studies.adaptation))
    results = {}
    for column, folds in adaptation_folds(recordings, settings.evaluate, settings.seed).items():
        to_fit = FoldsToFit(spec, table, TruthFiles.of(ingested), folds)
        rows = _trial_rows(context, trial_jobs(adaptation, [column, counts], to_fit))
        if rows.empty:
            warn(f"no {column} has a class in two recordings, so none could be adapted to")
            continue
        results[column] = adaptation_results(rows, recordings["label"].isna().any())
        if len(results[column]) < len(counts):
            warn(f"no {column} has enough recordings to spare {counts[-1]} examples a class")
    return results


def _with_fewer_subjects(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> LearningCurve | None:
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    if recordings["subject"].nunique() < 3:
        warn("the learning curve was left out, as it needs at least three subjects")
        return None
    folds = subject_folds(recordings, settings.evaluate, settings.seed)
    counts = settings.studies.subjects if isinstance(settings.studies.subjects, list) else []
    by_count = curve_folds(recordings, folds, counts, settings.seed)
    if len(by_count) < 2:
        warn(
            f"the learning curve was left out, as the folds train on {max(by_count)} subjects, "
            "and studies.subjects has no smaller number"
        )
        return None
    confusions = {}
    for count, smaller_folds in by_count.items():
        try:
            rows = predict_folds(context, ingested, spec, table, smaller_folds)
        except TransientError:
            raise
        except InputError as error:
            warn(f"the learning curve has no point at {count} subjects: {error}")
            continue
        confusions[count] = Confusion.from_predictions(rows, recordings["label"].isna().any())
    if len(confusions) < 2:
        return None
    return LearningCurve.of(confusions, spec.is_binary, len(folds), settings.seed)


def _trial_rows(context: StageContext, jobs: Sequence[Job]) -> pd.DataFrame:
    return pd.concat(map(read_frame, context.compute(jobs, keep_warnings=False)), ignore_index=True)

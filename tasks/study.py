"""The studies of the headline model: in other places, slower, disturbed, and adapted."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa

from harflow.core.settings import Preprocessing, RowKind
from harflow.core.warnings import suppress_warnings, warn
from harflow.evaluation.metrics import Metrics, unfamiliar_share
from harflow.evaluation.protocols import Fold, make_folds
from harflow.evaluation.studies import (
    AdaptationResult,
    StudyResults,
    adaptation_folds,
    adaptation_results,
    drop_samples,
    environment_folds,
    pooled_metrics,
)
from harflow.pipeline.channels import ChannelSpec, as_usual, channel_specs
from harflow.pipeline.preprocessing import feature_table
from harflow.pipeline.tables import add_labels
from harflow.pipeline.training import TrainingSpec
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import split_table
from harflow.workspace.outputs import Fused, Ingested, Studied
from harflow.workspace.parquet import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import load_streams
from harflow.workspace.study_jobs import Captures, FoldsToFit, adaptation, robustness, trial_jobs
from harflow.workspace.training_jobs import FoldResult, TruthFiles, fold_jobs, stored_specs


@stage
def study(context: StageContext, ingested: Ingested, fused: Fused) -> Studied:
    output = Studied(context.root)
    headline = stored_specs(context.settings, ingested, fused)[0]
    table = fused.table(headline.model.settings.reads)
    results = StudyResults()
    if context.settings.studies.environments:
        results.environments = _across_environments(context, ingested, headline, table)
    if context.settings.studies.rates_hz:
        results.rates_hz = _at_lower_rates(context, ingested, headline, table, output)
    if context.settings.studies.robustness:
        results.robustness = _disturbed(context, ingested, headline, table)
    if context.settings.studies.adaptation:
        results.adaptation = _adapted(context, ingested, headline, table)
    context.write(output.studies, to_json(results.model_dump(), versioned=True))
    return output


def _across_environments(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, dict[str, Metrics]]:
    recordings = read_frame(ingested.recordings)
    if min(recordings["environment"].nunique(), recordings["subject"].nunique()) < 2:
        warn("the study of environments was left out, as it needs two of them and two subjects")
        return {}
    folds = list(environment_folds(recordings, context.settings.evaluate, context.settings.seed))
    predictions = _predict(context, ingested, spec, table, folds)
    tested_in = predictions["recording"].map(recordings.set_index("recording")["environment"])
    by_time = recordings["label"].isna().any()
    results: dict[str, dict[str, Metrics]] = {}
    for (trained, tested), rows in predictions.groupby([predictions["fold"], tested_in]):
        results.setdefault(trained, {})[tested] = pooled_metrics(rows, by_time, spec.fall_classes)
    return results


def _at_lower_rates(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path, output: Studied
) -> dict[str, Metrics]:
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    by_time = recordings["label"].isna().any()
    captured_hz = pd.Series(map(_rate_hz, map(ingested.streams, recordings["recording"]))).median()
    lower_hz = [rate_hz for rate_hz in settings.studies.rates_hz if rate_hz < 0.95 * captured_hz]
    channels = channel_specs(read_frame(ingested.profiles), settings)
    tables = {f"{captured_hz:.0f}": table}
    for rate_hz in sorted(lower_hz, reverse=True):
        jobs = [
            Job(
                row.recording,
                _features_at_rate,
                row.recording,
                ingested.streams(row.recording),
                {name: channels[name] for name in row.streams},
                settings.preprocessing(has_annotations=by_time),
                spec.model.settings.reads,
                pd.isna(row.label),
                rate_hz,
            )
            for row in recordings.itertuples()
        ]
        rows = pd.concat(map(read_frame, context.compute(jobs)), ignore_index=True)
        rows = add_labels(rows, recordings, read_frame(ingested.annotations))
        parts = split_table(pa.Table.from_pandas(rows, preserve_index=False), recordings)
        context.write_parts(output.features(rate_hz), parts)
        tables[f"{rate_hz:g}"] = output.features(rate_hz)
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    return {
        rate: pooled_metrics(
            _predict(context, ingested, spec, file, folds), by_time, spec.fall_classes
        )
        for rate, file in tables.items()
    }


def _disturbed(
    context: StageContext, ingested: Ingested, spec: TrainingSpec, table: Path
) -> dict[str, Metrics]:
    settings = context.settings
    recordings = read_frame(ingested.recordings)
    by_time = recordings["label"].isna().any()
    captures = Captures(
        {name: ingested.streams(name) for name in recordings["recording"]},
        channel_specs(read_frame(ingested.profiles), settings),
        settings.preprocessing(has_annotations=by_time),
    )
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


def _trial_rows(context: StageContext, jobs: Sequence[Job]) -> pd.DataFrame:
    return pd.concat(map(read_frame, context.compute(jobs, keep_warnings=False)), ignore_index=True)


def _rate_hz(streams: Path) -> float:
    return float(max(stream["rate_hz"] for stream in read_metadata(streams)["streams"].values()))


def _features_at_rate(
    recording: str,
    file: Path,
    channels: dict[str, ChannelSpec],
    settings: Preprocessing,
    row_kind: RowKind,
    continuous: bool,
    rate_hz: float,
) -> bytes:
    with suppress_warnings():
        captured = as_usual(load_streams(file, lazy=True), channels)
        streams = [drop_samples(stream, rate_hz) for stream in captured]
        if not streams:
            return to_parquet(pd.DataFrame())
        return to_parquet(feature_table(recording, streams, settings, row_kind, continuous))


def _predict(
    context: StageContext,
    ingested: Ingested,
    spec: TrainingSpec,
    table: Path,
    folds: Sequence[Fold],
) -> pd.DataFrame:
    """Return the headline's labelled predictions for these folds."""
    jobs = fold_jobs(spec, table, TruthFiles.of(ingested), folds)
    # Their warnings would be about the study's thinner data, and not the user's.
    results = map(FoldResult.unpack, context.compute(jobs, keep_warnings=False))
    rows = concatenate(result.predictions for result in results).to_pandas()
    return rows[(rows["model"] == rows["model"].iloc[0]) & rows["label"].notna()]

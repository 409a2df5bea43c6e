"""The recipe's studies of its headline model: across environments, and at lower rates."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harflow.core.settings import Preprocessing, RowKind
from harflow.core.warnings import suppress_warnings, warn
from harflow.evaluation.metrics import Measures
from harflow.evaluation.protocols import Fold, make_folds
from harflow.evaluation.studies import StudyResults, drop_samples, environment_folds, summary
from harflow.pipeline.preprocessing import feature_table
from harflow.pipeline.tables import labelled
from harflow.pipeline.training import TrainingSpec
from harflow.workspace import stages
from harflow.workspace.cache import Job
from harflow.workspace.parquet import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.workspace.runner import StageContext
from harflow.workspace.stream_files import load_streams, stream_file
from harflow.workspace.training_jobs import fold_jobs, table_for, training_specs


def run(work: StageContext) -> None:
    wanted, findings = work.settings.studies, StudyResults()
    with suppress_warnings():
        spec = training_specs(work)[0]
    if wanted.environments:
        findings.environments = _environments(work, spec)
    if wanted.rates_hz:
        findings.rates_hz = _rates(work, spec, wanted.rates_hz)
    work.write(stages.STUDIES, to_json(findings.model_dump(), stamped=True))


def _environments(work: StageContext, spec: TrainingSpec) -> dict[str, dict[str, Measures]]:
    recordings, settings = work.recordings(), work.settings
    if min(recordings["environment"].nunique(), recordings["subject"].nunique()) < 2:
        warn("the study of environments was left out, as it needs two of them and two subjects")
        return {}
    folds = list(environment_folds(recordings, settings.evaluate, settings.seed))
    rows = _predictions(work, table_for(spec, work), spec, folds)
    places = rows["recording"].map(recordings.set_index("recording")["environment"])
    table: dict[str, dict[str, Measures]] = {}
    for (trained, tested), own in rows.groupby([rows["fold"], places]):
        table.setdefault(trained, {})[tested] = _summary(work, spec, own)
    return table


def _rates(
    work: StageContext, spec: TrainingSpec, rates_hz: Sequence[float]
) -> dict[str, Measures]:
    recordings, settings = work.recordings(), work.settings
    files = [work.path(stream_file("ingest", name)) for name in recordings["recording"]]
    own_hz = pd.Series(
        max(about["rate_hz"] for about in read_metadata(file)["streams"].values()) for file in files
    ).median()
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    how, reads = settings.processing(recordings["label"].isna().any()), spec.model_spec.model.reads
    tables = {f"{own_hz:.0f}": table_for(spec, work)}
    for rate_hz in sorted((each for each in rates_hz if each < 0.95 * own_hz), reverse=True):
        jobs = [
            Job(name, _describe, name, file, how, reads, pd.isna(label), rate_hz)
            for name, label, file in zip(
                recordings["recording"], recordings["label"], files, strict=True
            )
        ]
        rows = pd.concat(map(read_frame, work.compute(jobs)), ignore_index=True)
        name = f"data/study/features_{rate_hz:g}_hz.parquet"
        annotations = read_frame(work.path(stages.ANNOTATIONS))
        work.write(name, to_parquet(labelled(rows, recordings, annotations)))
        tables[f"{rate_hz:g}"] = work.path(name)
    return {
        rate: _summary(work, spec, _predictions(work, table, spec, folds))
        for rate, table in tables.items()
    }


def _describe(
    name: str, file: Path, how: Preprocessing, reads: RowKind, continuous: bool, rate_hz: float
) -> bytes:
    with suppress_warnings():
        streams = [drop_samples(each, rate_hz) for each in load_streams(file, defer=True)]
        return to_parquet(feature_table(name, streams, how, reads, continuous))


def _predictions(
    work: StageContext, table: Path, spec: TrainingSpec, folds: Sequence[Fold]
) -> pd.DataFrame:
    noted = len(work.caught)
    rows = concatenate(work.compute(fold_jobs(work, table, spec, folds))).to_pandas()
    del work.caught[noted:]  # They would be about the study's thinner data, and not the user's.
    return rows[(rows["model"] == rows["model"].iloc[0]) & rows["label"].notna()]


def _summary(work: StageContext, spec: TrainingSpec, rows: pd.DataFrame) -> Measures:
    return summary(rows, work.recordings()["label"].isna().any(), spec.fall_classes)

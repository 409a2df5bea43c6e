"""The recipe's studies of its headline model: across environments, and at lower rates."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from harflow.core.notes import muted, note
from harflow.core.settings import Processing, Reads
from harflow.evaluation.metrics import Measures
from harflow.evaluation.protocols import Fold, make_folds
from harflow.evaluation.studies import Findings, environment_folds, summary, thinned
from harflow.method.describing import describe
from harflow.method.learning import Lesson
from harflow.method.tables import labelled
from harflow.tasks.lessons import fold_jobs, lessons, table_for
from harflow.tasks.runtime import stages
from harflow.tasks.runtime.cache import Job
from harflow.tasks.runtime.streamfiles import load_streams, stream_file
from harflow.tasks.runtime.tables import concatenate, read_frame, read_metadata, to_json, to_parquet
from harflow.tasks.runtime.work import Work


def run(work: Work) -> None:
    wanted, findings = work.settings.studies, Findings()
    with muted():
        lesson = lessons(work)[0]
    if wanted.environments:
        findings.environments = _environments(work, lesson)
    if wanted.rates_hz:
        findings.rates_hz = _rates(work, lesson, wanted.rates_hz)
    work.write(stages.STUDIES, to_json(findings.model_dump(), stamped=True))


def _environments(work: Work, lesson: Lesson) -> dict[str, dict[str, Measures]]:
    recordings, settings = work.recordings(), work.settings
    if min(recordings["environment"].nunique(), recordings["subject"].nunique()) < 2:
        note("the study of environments was left out, as it needs two of them and two subjects")
        return {}
    folds = list(environment_folds(recordings, settings.evaluate, settings.seed))
    rows = _predictions(work, table_for(lesson, work), lesson, folds)
    places = rows["recording"].map(recordings.set_index("recording")["environment"])
    table: dict[str, dict[str, Measures]] = {}
    for (trained, tested), own in rows.groupby([rows["fold"], places]):
        table.setdefault(trained, {})[tested] = _summary(work, lesson, own)
    return table


def _rates(work: Work, lesson: Lesson, rates_hz: Sequence[float]) -> dict[str, Measures]:
    recordings, settings = work.recordings(), work.settings
    files = [work.path(stream_file("ingest", name)) for name in recordings["recording"]]
    own_hz = pd.Series(
        max(about["rate_hz"] for about in read_metadata(file)["streams"].values()) for file in files
    ).median()
    folds = make_folds(recordings, settings.evaluate, settings.seed)
    how, reads = settings.processing(recordings["label"].isna().any()), lesson.entrant.model.reads
    tables = {f"{own_hz:.0f}": table_for(lesson, work)}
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
        rate: _summary(work, lesson, _predictions(work, table, lesson, folds))
        for rate, table in tables.items()
    }


def _describe(
    name: str, file: Path, how: Processing, reads: Reads, continuous: bool, rate_hz: float
) -> bytes:
    with muted():
        streams = [thinned(each, rate_hz) for each in load_streams(file, defer=True)]
        return to_parquet(describe(name, streams, how, reads, continuous))


def _predictions(work: Work, table: Path, lesson: Lesson, folds: Sequence[Fold]) -> pd.DataFrame:
    noted = len(work.notes)
    rows = concatenate(work.compute(fold_jobs(work, table, lesson, folds))).to_pandas()
    del work.notes[noted:]  # They would be about the study's thinner data, and not the user's.
    return rows[(rows["model"] == rows["model"].iloc[0]) & rows["label"].notna()]


def _summary(work: Work, lesson: Lesson, rows: pd.DataFrame) -> Measures:
    return summary(rows, work.recordings()["label"].isna().any(), lesson.fall_classes)

"""The report, from what the stages wrote."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from harflow.core.streams import Array, stream_of
from harflow.evaluation.results import Scores
from harflow.evaluation.studies import StudyResults
from harflow.report import gallery
from harflow.report.gallery import Example, ExampleData
from harflow.report.page import ReportData, render
from harflow.workspace import stages, warning_tables
from harflow.workspace.cache import Job
from harflow.workspace.parquet import read_frame
from harflow.workspace.runner import StageContext
from harflow.workspace.stream_files import load_streams, stream_file

_TABLES = (stages.SCORES, stages.PREDICTIONS, stages.STUDIES, stages.REJECTIONS, stages.FILES)


def report_job(work: StageContext, versions: dict[str, str]) -> Job:
    """A dvc.yaml may be older than a stage, so a file that is absent is done without."""
    tables = {name: work.path(name) for name in _TABLES}
    files = {stage: work.path(warning_tables.file_of(stage)) for stage in stages.STAGES}
    noted = {stage: file for stage, file in files.items() if file.exists()}
    shown = []
    for example in gallery.examples(work.recordings(), read_frame(work.path(stages.ANNOTATIONS))):
        frames = work.path(stream_file("extract", example.recording, "frames"))
        streams = [
            work.path(stream_file(stage, example.recording)) for stage in ("ingest", "denoise")
        ]
        shown.append((example, *streams, frames if frames.exists() else work.path(stages.FUSED)))
    return Job("report", _report, tables, noted, shown, Path(work.settings.recipe).stem, versions)


def _report(
    tables: dict[str, Path],
    noted: dict[str, Path],
    shown: list[tuple[Example, Path, Path, Path]],
    recipe: str,
    versions: dict[str, str],
) -> bytes:
    scores, studies = (
        Scores.model_validate_json(tables[stages.SCORES].read_bytes()),
        tables[stages.STUDIES],
    )
    rows = read_frame(tables[stages.PREDICTIONS])
    features = {file: read_frame(file) for file in {each[-1] for each in shown}}
    sights = [
        ExampleData(
            _excerpts(captured, example),
            _excerpts(clean, example),
            _features(features[table], example),
        )
        for example, captured, clean, table in shown
    ]
    material = ReportData(
        recipe=recipe,
        scores=scores,
        predictions=rows[rows["model"] == scores.model],
        findings=StudyResults.model_validate_json(
            studies.read_bytes() if studies.exists() else "{}"
        ),
        files=read_frame(tables[stages.FILES]),
        examples=[each[0] for each in shown],
        gallery=gallery.pictures(sights),
        rejected=list(read_frame(tables[stages.REJECTIONS]).itertuples(index=False)),
        warnings={
            stage: warning_tables.summarise(read_frame(file)) for stage, file in noted.items()
        },
        versions=versions,
    )
    return render(material).encode()


def _excerpts(file: Path, example: Example) -> dict[str, Array]:
    return {each.name: gallery.excerpt(each, example) for each in load_streams(file, defer=True)}


def _features(table: pd.DataFrame, example: Example) -> dict[str, Array]:
    """Each stream's, as their means over the rows that the example touches."""
    touched = (table["end_s"] > example.from_s) & (table["start_s"] < example.to_s)
    rows = table[touched & (table["recording"] == example.recording)].filter(like=".")
    parts = defaultdict(list)
    for name, column in rows.items():
        known = column.dropna().tolist()
        parts[stream_of(name)].append(np.ravel(np.mean(known, axis=0) if known else np.nan))
    found = {stream: np.concatenate(own) for stream, own in parts.items()}
    return {stream: own for stream, own in found.items() if not np.isnan(own).all()}

"""The job that makes the report from what the stages wrote. Its result is a zip of files."""

from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.streams import Array, stream_of
from harflow.core.zips import zip_files
from harflow.evaluation.results import Scores
from harflow.evaluation.studies import StudyResults
from harflow.report import gallery
from harflow.report.gallery import Example, ExampleData
from harflow.report.page import ReportData, make_report
from harflow.workspace import warning_tables
from harflow.workspace.cache import Job
from harflow.workspace.fused_tables import read_table
from harflow.workspace.outputs import (
    Denoised,
    Evaluated,
    Extracted,
    Fused,
    Ingested,
    Studied,
    part_file,
    part_files,
)
from harflow.workspace.parquet import read_frame
from harflow.workspace.stages import STAGES
from harflow.workspace.stream_files import load_stream, load_streams


class _ExampleFiles(NamedTuple):
    example: Example
    captured: Path
    denoised: Path
    features: Path | None


class _ResultFiles(NamedTuple):
    """A dvc.yaml may be older than a stage, so `studies` and some `warnings` may be absent."""

    scores: Path
    predictions: Path
    alarms: Path
    studies: Path
    recordings: Path
    streams: Path
    rejected: Path
    files: Path
    warnings: dict[str, Path]


def report_job(
    ingested: Ingested,
    denoised: Denoised,
    extracted: Extracted,
    fused: Fused,
    evaluated: Evaluated,
    studied: Studied,
    recipe: str,
    versions: dict[str, str],
) -> Job:
    warnings = {stage: ingested.root / warning_tables.file_name(stage) for stage in STAGES}
    results = _ResultFiles(
        evaluated.scores,
        evaluated.predictions,
        evaluated.alarms,
        studied.studies,
        ingested.recordings,
        ingested.all_streams,
        ingested.rejected,
        ingested.files,
        {stage: file for stage, file in warnings.items() if file.exists()},
    )
    examples = []
    recordings = read_frame(ingested.recordings)
    for example in gallery.pick_examples(recordings, read_frame(ingested.annotations)):
        name = example.recording
        features = next(
            filter(part_files, [part_file(extracted.frames, name), fused.features]), None
        )
        files = _ExampleFiles(example, ingested.streams(name), denoised.streams(name), features)
        examples.append(files)
    return Job("report", _report, results, examples, recipe, versions)


def _report(
    results: _ResultFiles, examples: list[_ExampleFiles], recipe: str, versions: dict[str, str]
) -> bytes:
    scores = Scores.model_validate_json(results.scores.read_bytes())
    studies = results.studies.read_bytes() if results.studies.exists() else "{}"
    predictions = read_frame(results.predictions)
    table_of = lru_cache(1)(read_table)
    example_data = [
        ExampleData(
            _excerpts(files.captured, files.example),
            _excerpts(files.denoised, files.example),
            _mean_features(table_of(files.features), files.example) if files.features else {},
        )
        for files in examples
    ]
    data = ReportData(
        recipe=recipe,
        scores=scores,
        predictions=scores.headline_rows(predictions),
        alarms=read_frame(results.alarms),
        studies=StudyResults.model_validate_json(studies),
        recordings=read_frame(results.recordings),
        read_stream=lambda recording, name: load_stream(
            part_file(results.streams, recording), name
        ),
        files=read_frame(results.files),
        examples=[files.example for files in examples],
        gallery=gallery.draw_gallery(example_data),
        rejected=list(read_frame(results.rejected).itertuples(index=False)),
        warnings={
            stage: warning_tables.summarise(read_frame(file))
            for stage, file in results.warnings.items()
        },
        versions=versions,
    )
    return zip_files(make_report(data))


def _excerpts(file: Path, example: Example) -> dict[str, Array]:
    streams = load_streams(file, lazy=True)
    return {stream.name: gallery.excerpt(stream, example) for stream in streams}


def _mean_features(table: pd.DataFrame, example: Example) -> dict[str, Array]:
    """Average each stream's features over the rows that overlap the example."""
    overlaps = (table["end_s"] > example.from_s) & (table["start_s"] < example.to_s)
    rows = table[overlaps & (table["recording"] == example.recording)].filter(like=".")
    means = defaultdict(list)
    for name, column in rows.items():
        values = column.dropna().tolist()
        means[stream_of(name)].append(np.ravel(np.mean(values, axis=0) if values else np.nan))
    by_stream = {stream: np.concatenate(parts) for stream, parts in means.items()}
    return {stream: values for stream, values in by_stream.items() if not np.isnan(values).all()}

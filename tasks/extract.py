"""The recipe's features: of segments, a row for each value, and of frames, a row for each frame."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from harflow.core.settings import FrameSettings, StepsByKind, steps_for_streams
from harflow.core.tables import typed_frame
from harflow.pipeline.features import feature_values
from harflow.pipeline.frames import frame_features
from harflow.signals.spans import Span
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Denoised, Extracted, Ingested, Segmented
from harflow.workspace.parquet import (
    batched,
    read_arrow,
    read_frame,
    to_parquet,
    write_parquet,
)
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import load_streams


@stage
def extract(
    context: StageContext, ingested: Ingested, denoised: Denoised, segmented: Segmented
) -> Extracted:
    output = Extracted(context.root)
    settings = context.settings
    if settings.extract:
        jobs = _segment_jobs(read_frame(segmented.segments), denoised, settings.extract)
        schema = read_arrow(_values_table([])).schema
        with context.open_output(output.features) as file:
            write_parquet(file, schema, batched(context.compute(jobs)))
    if settings.frames.features:
        jobs = _frame_jobs(read_frame(ingested.recordings), denoised, settings.frames)
        context.compute_files(jobs, [output.frames(job.name) for job in jobs])
    return output


def _segment_jobs(segments: pd.DataFrame, denoised: Denoised, features: StepsByKind) -> list[Job]:
    return [
        Job(
            recording,
            _extract_segments,
            recording,
            denoised.streams(recording),
            list(map(Span._make, spans[list(Span._fields)].itertuples(index=False))),
            steps_for_streams(features, spans["stream"].dropna()),
        )
        for recording, spans in segments.groupby("recording")
    ]


def _frame_jobs(recordings: pd.DataFrame, denoised: Denoised, settings: FrameSettings) -> list[Job]:
    settings = settings.for_dataset(has_annotations=recordings["label"].isna().any())
    return [
        Job(
            row.recording,
            _extract_frames,
            row.recording,
            denoised.streams(row.recording),
            row.end_s,
            settings,
            pd.isna(row.label),
        )
        for row in recordings.itertuples()
    ]


def _extract_segments(
    recording: str, streams: Path, spans: list[Span], features: StepsByKind
) -> bytes:
    values = feature_values(load_streams(streams), spans, features)
    return _values_table((recording, *value) for value in values)


def _extract_frames(
    recording: str, streams: Path, end_s: float, settings: FrameSettings, continuous: bool
) -> bytes:
    return to_parquet(frame_features(recording, load_streams(streams), end_s, settings, continuous))


def _values_table(rows: Iterable[tuple[str, float, str, float]]) -> bytes:
    table = typed_frame(rows, recording="str", start_s="float64", feature="str", value="float64")
    return to_parquet(table)

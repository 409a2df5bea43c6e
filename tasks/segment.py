"""The activity in each clip, and windows or events over each annotated recording."""

from pathlib import Path

import pandas as pd

from harflow.core.settings import StepsByKind, WindowSettings, steps_for_streams
from harflow.core.tables import typed_frame
from harflow.pipeline import look_ahead
from harflow.pipeline.segmentation import find_spans, has_detector
from harflow.workspace.cache import Job
from harflow.workspace.outputs import Denoised, Ingested, Segmented
from harflow.workspace.parquet import concatenate, read_frame, to_parquet
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.stream_files import load_streams

_COLUMNS = {
    "recording": "str",
    "start_s": "float64",
    "end_s": "float64",
    "stream": "str",
    "from_s": "float64",
    "to_s": "float64",
    "bounded": "bool",
}


@stage
def segment(context: StageContext, ingested: Ingested, denoised: Denoised) -> Segmented:
    output = Segmented(context.root)
    settings = context.settings
    if not settings.extract:  # Frames need no segments.
        context.write(output.segments, to_parquet(typed_frame([], **_COLUMNS)))
        return output
    jobs = [
        Job(
            row.recording,
            _segment,
            row.recording,
            denoised.streams(row.recording),
            row.end_s,
            steps_for_streams(settings.segment, row.streams),
            settings.windows if pd.isna(row.label) else None,
        )
        for row in read_frame(ingested.recordings).itertuples()
    ]
    look_ahead_s = look_ahead.of_segments(settings.windows, has_detector(settings.segment))
    segments = concatenate(context.compute(jobs))
    context.write(output.segments, to_parquet(segments, look_ahead_s=look_ahead_s))
    return output


def _segment(
    recording: str,
    streams: Path,
    end_s: float,
    segmenters: StepsByKind,
    windows: WindowSettings | None,
) -> bytes:
    spans = find_spans(load_streams(streams), end_s, segmenters, windows)
    return to_parquet(typed_frame(((recording, *span) for span in spans), **_COLUMNS))

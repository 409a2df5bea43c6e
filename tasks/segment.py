"""The activity in each clip, and windows or events over each annotated recording."""

from pathlib import Path

import pandas as pd

from harflow.core.settings import StepsByKind, WindowSettings, steps_for_streams
from harflow.pipeline.segmentation import find_spans
from harflow.workspace.cache import Job
from harflow.workspace.parquet import concatenate, to_parquet, typed_frame
from harflow.workspace.runner import StageContext
from harflow.workspace.stages import SEGMENTS
from harflow.workspace.stream_files import load_streams, stream_file

_COLUMNS = {
    "recording": "str",
    "start_s": "float64",
    "end_s": "float64",
    "stream": "str",
    "from_s": "float64",
    "to_s": "float64",
    "bounded": "bool",
}


def run(work: StageContext) -> None:
    if not work.settings.extract:  # Frames need no segments.
        work.write(SEGMENTS, to_parquet(typed_frame([], **_COLUMNS)))
        return
    jobs = [
        Job(
            row.recording,
            _segment,
            row.recording,
            work.path(stream_file("denoise", row.recording)),
            row.end_s,
            steps_for_streams(work.settings.segment, row.streams),
            work.settings.windows if pd.isna(row.label) else None,
        )
        for row in work.recordings().itertuples()
    ]
    work.write(SEGMENTS, to_parquet(concatenate(work.compute(jobs))))


def _segment(
    recording: str,
    streams: Path,
    end_s: float,
    segmenters: StepsByKind,
    windows: WindowSettings | None,
) -> bytes:
    spans = find_spans(load_streams(streams), end_s, segmenters, windows)
    return to_parquet(typed_frame(((recording, *span) for span in spans), **_COLUMNS))

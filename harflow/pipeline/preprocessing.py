"""From one recording's streams to the rows that a model takes, as the stages make them."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from harflow.core.settings import TRIM_REST, Preprocessing, RowKind, steps_for_streams
from harflow.core.streams import Stream
from harflow.core.warnings import suppress_warnings
from harflow.pipeline.candidates import candidate_table
from harflow.pipeline.features import feature_values
from harflow.pipeline.frames import frame_features
from harflow.pipeline.segmentation import find_spans
from harflow.pipeline.tables import prediction_rows
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.signals.rest import active_span_s
from harflow.signals.spans import Span


def duration_s(streams: Sequence[Stream]) -> float:
    return round(max(stream.end_s for stream in streams), 6)


def activity_s(streams: Sequence[Stream], settings: Preprocessing) -> float:
    """The time from the first motion to the last, in the streams whose rest would be trimmed."""
    before_trimming = {
        kind: dict(takewhile(lambda step: step[0] != TRIM_REST, steps.items()))
        for kind, steps in settings.denoise.items()
        if TRIM_REST in steps
    }
    with suppress_warnings():
        spans_s = list(map(active_span_s, denoise_streams(streams, before_trimming)))
    if not spans_s:
        return duration_s(streams)
    return float(np.ptp([span_s for span_s in spans_s if span_s] or 0))


def feature_table(
    recording: str,
    streams: Sequence[Stream],
    settings: Preprocessing,
    row_kind: RowKind,
    continuous: bool,
    since_s: float = 0,
) -> pd.DataFrame:
    """Denoise, segment and extract: a row for each segment, frame or candidate."""
    if row_kind == "candidates":
        curves = denoise_streams(streams, settings.candidate_denoising())
        return candidate_table(recording, curves, settings.candidates.trigger)
    end_s = duration_s(streams)
    steps = settings.denoising(continuous)
    denoised = combine_streams(denoise_streams(streams, steps), settings.combine)
    if row_kind == "frames":
        return frame_features(
            recording, denoised, end_s, settings.frames, continuous, settings.trims_rest, since_s
        )
    segmenters = steps_for_streams(settings.segment, [stream.name for stream in streams])
    windows = settings.windows if continuous else None
    spans = find_spans(denoised, end_s, segmenters, windows, since_s)
    values = pd.DataFrame(
        feature_values(denoised, spans, settings.extract), columns=["start_s", "feature", "value"]
    )
    features = values.pivot(index="start_s", columns="feature", values="value")
    rows = prediction_rows(pd.DataFrame(spans, columns=Span._fields).assign(recording=recording))
    return rows.join(features, on="start_s")

"""From one recording's streams to the rows that a model takes, as the stages make them."""

from collections.abc import Sequence

import pandas as pd

from harflow.core.settings import Preprocessing, RowKind, steps_for_streams
from harflow.core.streams import Stream
from harflow.pipeline.features import feature_values
from harflow.pipeline.frames import frame_features
from harflow.pipeline.segmentation import find_spans
from harflow.pipeline.tables import prediction_rows
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.signals.spans import Span


def feature_table(
    recording: str,
    streams: Sequence[Stream],
    how: Preprocessing,
    reads: RowKind,
    continuous: bool,
    since_s: float = 0,
) -> pd.DataFrame:
    """A row for each segment or frame, and a column for each feature that it has."""
    end_s = round(max(stream.end_s for stream in streams), 6)
    clean = combine_streams(denoise_streams(streams, how.denoise), how.combine)
    if reads == "frames":
        return frame_features(recording, clean, end_s, how.frames, continuous, since_s)
    segmenters = steps_for_streams(how.segment, [stream.name for stream in streams])
    spans = find_spans(clean, end_s, segmenters, how.windows if continuous else None, since_s)
    values = pd.DataFrame(
        feature_values(clean, spans, how.extract), columns=["start_s", "feature", "value"]
    )
    features = values.pivot(index="start_s", columns="feature", values="value")
    rows = prediction_rows(pd.DataFrame(spans, columns=Span._fields).assign(recording=recording))
    return rows.join(features, on="start_s")

"""From one recording's streams to the rows that a model takes, as the stages make them."""

from collections.abc import Sequence

import pandas as pd

from harflow.core.settings import Processing, Reads, for_streams
from harflow.core.streams import Stream
from harflow.method.features import feature_values
from harflow.method.frames import frames_of
from harflow.method.segments import spans_of
from harflow.method.tables import tiles_of
from harflow.signals.chain import combine_streams, denoise_streams
from harflow.signals.spans import Span


def describe(
    recording: str,
    streams: Sequence[Stream],
    how: Processing,
    reads: Reads,
    continuous: bool,
    since_s: float = 0,
) -> pd.DataFrame:
    """A row for each segment or frame, and a column for each feature that it has."""
    end_s = round(max(stream.end_s for stream in streams), 6)
    clean = combine_streams(denoise_streams(streams, how.denoise), how.combine)
    if reads == "frames":
        return frames_of(recording, clean, end_s, how.frames, continuous, since_s)
    segmenters = for_streams(how.segment, [stream.name for stream in streams])
    spans = spans_of(clean, end_s, segmenters, how.windows if continuous else None, since_s)
    values = pd.DataFrame(
        feature_values(clean, spans, how.extract), columns=["start_s", "feature", "value"]
    )
    features = values.pivot(index="start_s", columns="feature", values="value")
    rows = tiles_of(pd.DataFrame(spans, columns=Span._fields).assign(recording=recording))
    return rows.join(features, on="start_s")

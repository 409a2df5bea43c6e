"""One recording as a table of frames."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.notes import listening
from harflow.core.settings import Frames
from harflow.core.steps import bind
from harflow.core.streams import Stream
from harflow.signals.spans import tile_edges_s


def frames_of(
    recording: str,
    streams: Sequence[Stream],
    end_s: float,
    how: Frames,
    continuous: bool,
    since_s: float = 0,
) -> pd.DataFrame:
    """Its features are `<stream>.<step>.<name>`. One with a row of values stays one column."""
    whole = how.whole_clips and not continuous
    edges_s = np.array([0, end_s] if whole else tile_edges_s(how.step_s, end_s, since_s), float)
    columns = {"recording": recording, "start_s": edges_s[:-1], "end_s": edges_s[1:]}
    columns["decided_s"] = edges_s[1:]
    for stream in streams:
        steps = bind("frame", how.features.get(stream.kind, {}), f"frames.features.{stream.kind}")
        for step, feature in steps.items():
            with listening(stream.name):
                found = feature(stream, edges_s)
            if not isinstance(found, Mapping) or {*map(len, found.values())} - {len(edges_s) - 1}:
                raise InputError(f"The step '{step}' must map names to a value for each frame.")
            for name, given in found.items():
                values = np.asarray(given, np.float32)
                column = values if values.ndim == 1 else _rows(values)
                columns[f"{stream.name}.{step}.{name}"] = column
    return pd.DataFrame(columns)


def _rows(values: np.ndarray) -> pd.Series:
    return pd.Series([None if np.isnan(row).any() else row for row in values], dtype=object)

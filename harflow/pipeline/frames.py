"""One recording as a table of frames."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from harflow.core.errors import InputError
from harflow.core.settings import FrameSettings
from harflow.core.steps import bind
from harflow.core.streams import Array, Stream
from harflow.core.warnings import collect_warnings
from harflow.signals.inertial_curves import without_axes
from harflow.signals.spans import tile_edges_s


def frame_features(
    recording: str,
    streams: Sequence[Stream],
    end_s: float,
    settings: FrameSettings,
    continuous: bool,
    trims_rest: bool,
    since_s: float = 0,
) -> pd.DataFrame:
    """Extract the features `<stream>.<step>.<name>`. A vector for each frame stays one column."""
    is_one_frame = settings.whole_clips and not continuous
    edges_s = np.array(
        [0, np.inf] if is_one_frame else tile_edges_s(settings.step_s, end_s, since_s), float
    )
    ends_s = np.minimum(edges_s[1:], end_s)
    columns = {
        "recording": recording,
        "start_s": edges_s[:-1],
        "end_s": ends_s,
        "decided_s": ends_s,
    }
    for stream in map(without_axes, streams) if settings.any_orientation else streams:
        steps = bind(
            "frame", settings.features.get(stream.kind, {}), f"frames.features.{stream.kind}"
        )
        for step, feature in steps.items():
            with collect_warnings(stream.name):
                values = feature(stream, edges_s)
            if not isinstance(values, Mapping) or {*map(len, values.values())} - {len(edges_s) - 1}:
                raise InputError(
                    f"The step '{step}' must map each feature name to one value per frame."
                )
            columns |= {
                f"{stream.name}.{step}.{name}": _column(column) for name, column in values.items()
            }
    frames = pd.DataFrame(columns)
    return _without_rest(frames) if trims_rest and not continuous else frames


def _without_rest(frames: pd.DataFrame) -> pd.DataFrame:
    """Drop the frames that a trimmed clip has no samples in. The others still span the clip."""
    if len(frames) == 1:
        return frames
    has_features = frames.filter(like=".").notna().any(axis=1)
    if has_features.all() or not has_features.any():
        return frames
    kept = frames[has_features].reset_index(drop=True)
    kept.loc[0, "start_s"] = 0
    kept.loc[len(kept) - 1, ["end_s", "decided_s"]] = frames["end_s"].iloc[-1]
    return kept


def _column(values: Array) -> Array:
    """Make a column, in which masked rows are missing."""
    if np.ndim(values) == 1:
        return np.asarray(values, np.float32)
    missing = np.ma.getmaskarray(values)[:, 0]
    rows = zip(np.ma.getdata(values), missing, strict=True)
    return np.fromiter((None if is_missing else row for row, is_missing in rows), object)

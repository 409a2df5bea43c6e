"""Putting a stream's channels in one order, since some features go by their position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, warn


def usual_channels(profiles: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """For each stream, the channels that most recordings have, in their most common order."""
    by_stream = profiles["channels"].map(tuple).groupby(profiles["stream"])
    return {name: channels.mode()[0] for name, channels in by_stream}


def align_channels(stream: Stream, usual: Sequence[str]) -> Stream:
    """Put the channels in the usual order. If they are others, warn and leave them as they are."""
    if not (usual and stream.channels) or stream.channels == tuple(usual):
        return stream
    if sorted(stream.channels) == sorted(usual):
        return select_channels(stream, usual)
    with collect_warnings(stream.name):
        warn(f"a stream has other channels than the usual {', '.join(usual)}")
    return stream


def select_channels(stream: Stream, names: Sequence[str]) -> Stream:
    columns = list(map(stream.channels.index, names))
    return replace(stream, values=np.take(stream.values, columns, axis=1), channels=tuple(names))

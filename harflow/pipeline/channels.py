"""What a stream takes from other recordings: the order of its channels, and its person's levels."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.levels import Levels, pooled_levels
from harflow.core.settings import FrameSettings, Preprocessing
from harflow.core.streams import INERTIAL, Stream, kind_of
from harflow.core.warnings import collect_warnings, warn
from harflow.signals.chain import LEFT_OUT

# An annotated recording of this length shows its own levels, however the sensor was put on.
_ALONE_FROM_S = 20


class ChannelSpec(NamedTuple):
    """A stream's usual channels, whether the recipe needs exactly those, and any `levels`."""

    names: tuple[str, ...]
    is_strict: bool
    levels: Levels | None


def usual_channels(profiles: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """For each stream, the channels that most recordings have, in their most common order."""
    usual = {}
    for name, orders in profiles["channels"].map(tuple).groupby(profiles["stream"]):
        sets = orders.map(sorted).map(tuple)
        usual[name] = orders[sets.isin([sets.mode()[0]])].mode()[0]
    return usual


def subject_levels(
    recordings: pd.DataFrame, profiles: pd.DataFrame, settings: Preprocessing
) -> dict[str, dict[str, Levels]]:
    """By stream and then by subject, the levels that the recipe needs. No label plays a part."""
    rows = profiles[profiles["stream"].map(settings.needs_subject_levels)]
    subjects = rows["recording"].map(_pooled_subjects(recordings))
    levels: dict[str, dict[str, Levels]] = {}
    for (stream, subject), own in rows.groupby(["stream", subjects]):
        parts = map(dict, map(zip, own["channels"], own["moments"]))
        levels.setdefault(stream, {})[subject] = pooled_levels(parts)
    return levels


def _pooled_subjects(recordings: pd.DataFrame) -> pd.Series:
    """The subject of each recording that shares its levels with others."""
    is_alone = recordings["label"].isna() & (recordings["recorded_s"] >= _ALONE_FROM_S)
    return recordings[~is_alone].set_index("recording")["subject"]


def channel_specs(
    recordings: pd.DataFrame, profiles: pd.DataFrame, settings: Preprocessing
) -> dict[str, dict[str, ChannelSpec]]:
    """Give each stream of each recording its spec."""
    usual = usual_channels(profiles)
    levels, subjects = subject_levels(recordings, profiles, settings), _pooled_subjects(recordings)
    return {
        row.recording: {
            name: ChannelSpec(
                usual[name],
                needs_every_channel(name, settings.frames),
                levels.get(name, {}).get(subjects.get(row.recording)),
            )
            for name in row.streams
        }
        for row in recordings.itertuples()
    }


def needs_every_channel(stream: str, frames: FrameSettings | None) -> bool:
    """A sensor's axes belong together, and convolutions mix channels by their position."""
    frame_steps = frames.features.get(kind_of(stream), {}) if frames else {}
    return kind_of(stream) in INERTIAL or "convolutions" in frame_steps


def as_usual(streams: Iterable[Stream], specs: Mapping[str, ChannelSpec]) -> Iterator[Stream]:
    """Give each training stream its channels and levels. Leave out one that lacks a channel."""
    for stream in streams:
        usual, is_strict, levels = specs[stream.name]
        stream = align_channels(replace(stream, subject_levels=levels), usual)
        if not (is_strict and usual and stream.channels) or stream.channels == usual:
            yield stream
            continue
        missing = [name for name in usual if name not in stream.channels]
        if missing:
            with collect_warnings(stream.name):
                warn(f"{LEFT_OUT}, as it lacks the channels {', '.join(missing)}")
        else:
            yield select_channels(stream, usual)


def align_channels(stream: Stream, usual: Sequence[str]) -> Stream:
    """Put the channels in the usual order. If they are others, warn and leave them as they are."""
    if not (usual and stream.channels) or stream.channels == tuple(usual):
        return stream
    if sorted(stream.channels) == sorted(usual):
        return select_channels(stream, usual)
    with collect_warnings(stream.name):
        warn(f"a stream's channels differ from the usual {', '.join(usual)}")
    return stream


def select_channels(stream: Stream, names: Sequence[str]) -> Stream:
    columns = list(map(stream.channels.index, names))
    return replace(stream, values=np.take(stream.values, columns, axis=1), channels=tuple(names))

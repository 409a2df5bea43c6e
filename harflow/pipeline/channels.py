"""Putting a stream's channels in one order, since some features go by their position."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from harflow.core.settings import FrameSettings, Preprocessing
from harflow.core.streams import INERTIAL, Stream, kind_of
from harflow.core.warnings import collect_warnings, warn
from harflow.signals.chain import LEFT_OUT


class ChannelSpec(NamedTuple):
    """A stream's usual channels, and whether the recipe needs exactly those."""

    names: tuple[str, ...]
    is_strict: bool


def usual_channels(profiles: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """For each stream, the channels that most recordings have, in their most common order."""
    usual = {}
    for name, orders in profiles["channels"].map(tuple).groupby(profiles["stream"]):
        sets = orders.map(sorted).map(tuple)
        usual[name] = orders[sets.isin([sets.mode()[0]])].mode()[0]
    return usual


def channel_specs(profiles: pd.DataFrame, settings: Preprocessing) -> dict[str, ChannelSpec]:
    usual = usual_channels(profiles).items()
    frames = settings.frames
    return {name: ChannelSpec(names, needs_every_channel(name, frames)) for name, names in usual}


def needs_every_channel(stream: str, frames: FrameSettings | None) -> bool:
    """A sensor's axes belong together, and convolutions mix channels by their position."""
    frame_steps = frames.features.get(kind_of(stream), {}) if frames else {}
    return kind_of(stream) in INERTIAL or "convolutions" in frame_steps


def as_usual(streams: Iterable[Stream], specs: Mapping[str, ChannelSpec]) -> Iterator[Stream]:
    """Give each training stream its usual channels. Leave out one that lacks a needed channel."""
    for stream in streams:
        usual, is_strict = specs[stream.name]
        stream = align_channels(stream, usual)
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
        warn(f"a stream has other channels than the usual {', '.join(usual)}")
    return stream


def select_channels(stream: Stream, names: Sequence[str]) -> Stream:
    columns = list(map(stream.channels.index, names))
    return replace(stream, values=np.take(stream.values, columns, axis=1), channels=tuple(names))

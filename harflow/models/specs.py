"""Which models a run fits and compares."""

import fnmatch
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

from harflow.core.errors import InputError
from harflow.core.settings import ModelSettings, RowKind, TrainSettings
from harflow.core.streams import sensor_of, stream_of
from harflow.core.warnings import warn

_MAX_STREAMS_FOR_ALL_SUBSETS = 4


@dataclass(frozen=True)
class ModelSpec:
    """One of a recipe's models, on some of the streams. `step_s` is the length of a frame.

    `weight_files` are those that it reads from a folder of the user's.
    """

    name: str
    settings: ModelSettings
    streams: tuple[str, ...]
    step_s: float = 1.0
    weight_files: tuple[Path, ...] = ()

    @property
    def sensors(self) -> list[str]:
        return sorted(set(map(sensor_of, self.streams)))

    @property
    def is_detector(self) -> bool:
        return self.settings.reads == "candidates"

    @property
    def frame_s(self) -> float | None:
        return self.step_s if self.settings.reads == "frames" else None

    def feature_columns(self, columns: Sequence[str]) -> list[str]:
        matching = matching_features(self.settings, columns)
        return [name for name in matching if stream_of(name) in self.streams]


def model_specs(
    train: TrainSettings, columns: Mapping[RowKind, Sequence[str]], step_s: float = 1.0
) -> list[ModelSpec]:
    """List the models, headline first. A model on some of its streams has them in its name."""
    specs = []
    for name in sorted(train.models, key=lambda name: name != train.headline):
        settings = train.models[name]
        is_headline = name == train.headline
        features = matching_features(settings, columns.get(settings.reads, []))
        streams = tuple(sorted(set(map(stream_of, features))))
        if not streams and is_headline:
            raise InputError(
                f"The headline model {name} has no features: it reads {settings.reads}, and none "
                f"of their features match. Check train.models.{name}.features, or choose another "
                "train.headline."
            )
        spec = ModelSpec(name, settings, streams, step_s)
        unfused = replace(spec, settings=settings.model_copy(update={"fusion": {}}))
        if spec.is_detector:
            specs += [spec] if streams else []
        elif not streams:
            warn(f"{name} was left out, as the captures give none of its features")
        elif settings.fusion and len(set(fusion_sources(streams, settings))) < 2:
            warn(f"{name} has no decisions to fuse, as there is only one sensor")
            if is_headline or settings.reads == "frames":
                specs.append(unfused)
        else:
            specs.append(spec)
            if settings.compare_streams:
                specs += _stream_subsets(unfused)
            if settings.compare_sensors:
                specs += _sensor_ablations(unfused)
    return specs


def fusion_sources(names: Sequence[str], settings: ModelSettings) -> list[str]:
    """Name the classifier that each feature or stream goes to, before decisions are fused.

    There is one for each sensor. A lone sensor has one for each stream, with `split_sensor`.
    """
    sensors = list(map(sensor_of, names))
    if len(set(sensors)) > 1 or not settings.split_sensor:
        return sensors
    return list(map(stream_of, names))


def name_with_only(model: str, sensor: str) -> str:
    return f"{model}[only {sensor}]"


def name_without(model: str, sensor: str) -> str:
    return f"{model}[without {sensor}]"


def _sensor_ablations(spec: ModelSpec) -> Iterator[ModelSpec]:
    """The model with each sensor alone and, unless only that is asked for, without each."""
    sensors = spec.sensors
    if len(sensors) < 2:
        return
    for sensor in sensors:
        streams = tuple(name for name in spec.streams if sensor_of(name) == sensor)
        yield replace(spec, name=name_with_only(spec.name, sensor), streams=streams)
        if len(sensors) > 2 and spec.settings.compare_sensors != "alone":
            others = tuple(name for name in spec.streams if name not in streams)
            yield replace(spec, name=name_without(spec.name, sensor), streams=others)


def _stream_subsets(spec: ModelSpec) -> Iterator[ModelSpec]:
    """The model on each proper subset of its streams, or on each alone if there are many."""
    count = len(spec.streams)
    largest = count - 1 if count <= _MAX_STREAMS_FOR_ALL_SUBSETS else 1
    for size in range(1, largest + 1):
        for subset in combinations(spec.streams, size):
            yield replace(spec, name=f"{spec.name}[{'+'.join(subset)}]", streams=subset)


def matching_features(settings: ModelSettings, columns: Sequence[str]) -> list[str]:
    matches = {name for pattern in settings.features for name in fnmatch.filter(columns, pattern)}
    return [name for name in columns if "." in name and name in matches]

"""The models that a run compares."""

import fnmatch
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from harflow.core.errors import InputError
from harflow.core.settings import ModelSettings, RowKind, TrainSettings
from harflow.core.streams import stream_of
from harflow.core.warnings import warn

_ALL_SUBSETS_UP_TO = 4


@dataclass(frozen=True)
class ModelSpec:
    """A recipe's model on some of the streams. `step_s` is the length of a frame."""

    name: str
    model: ModelSettings
    streams: tuple[str, ...]
    step_s: float = 1.0

    def columns(self, available: Sequence[str]) -> list[str]:
        """Its features among these columns."""
        return [name for name in _asked(self.model, available) if stream_of(name) in self.streams]


def model_specs(
    train: TrainSettings, features: Mapping[RowKind, Sequence[str]], step_s: float = 1.0
) -> list[ModelSpec]:
    """The headline first. A model on fewer than all its streams has them in its name."""
    specs = []
    for name in sorted(train.models, key=lambda name: name != train.headline):
        model, is_headline = train.models[name], name == train.headline
        streams = tuple(sorted(set(map(stream_of, _asked(model, features[model.reads])))))
        if not streams and is_headline:
            raise InputError(
                f"The headline model {name} has no features among the {model.reads}. Check "
                f"train.models.{name}.features, or choose another train.headline."
            )
        whole = ModelSpec(name, model, streams, step_s)
        joint = replace(whole, model=model.model_copy(update={"fusion": {}}))
        if not streams:
            warn(f"{name} was left out, as the captures give none of its features")
        elif model.fusion and len(set(decision_sources(streams, model))) < 2:
            warn(f"{name} has no decisions to fuse, as there is only one sensor")
            specs += [joint] * (is_headline or model.reads == "frames")
        else:
            specs.append(whole)
            specs += [
                replace(joint, name=f"{name}[{'+'.join(subset)}]", streams=subset)
                for subset in (_proper_subsets(streams) if model.compare_streams else ())
            ]
            if model.compare_sensors:
                specs += _by_sensor(joint)
    return specs


def _by_sensor(whole: ModelSpec) -> Iterator[ModelSpec]:
    """Each sensor alone, and all but each."""
    sensors = sorted({name.partition(".")[0] for name in whole.streams})
    for sensor in sensors if len(sensors) > 1 else ():
        own = tuple(name for name in whole.streams if name.startswith(f"{sensor}."))
        yield replace(whole, name=f"{whole.name}[only {sensor}]", streams=own)
        if len(sensors) > 2:
            others = tuple(name for name in whole.streams if name not in own)
            yield replace(whole, name=f"{whole.name}[without {sensor}]", streams=others)


def decision_sources(names: Sequence[str], model: ModelSettings) -> list[str]:
    """Who decides for each feature or stream: its sensor, or its stream if there is no other."""
    sensors = [name.partition(".")[0] for name in names]
    return (
        sensors if len(set(sensors)) > 1 or not model.split_sensor else list(map(stream_of, names))
    )


def _asked(model: ModelSettings, columns: Sequence[str]) -> list[str]:
    asked = {name for pattern in model.features for name in fnmatch.filter(columns, pattern)}
    return [name for name in columns if "." in name and name in asked]


def _proper_subsets(streams: Sequence[str]) -> Iterator[tuple[str, ...]]:
    largest = len(streams) - 1 if len(streams) <= _ALL_SUBSETS_UP_TO else 1
    for size in range(1, largest + 1):
        yield from combinations(streams, size)

"""Matching a recording's streams to those that a model was trained on."""

from collections.abc import Sequence
from dataclasses import replace

from harflow.core.errors import InputError
from harflow.core.streams import Stream, kind_of, sensor_of
from harflow.core.warnings import collect_warnings, warn
from harflow.inference.card import ModelCard
from harflow.pipeline.channels import align_channels, select_channels

# The sensors' names where neither a file nor its manifest gives one.
_DEFAULT_SENSORS = ("imu", "wifi", "radar", "sensor")


def match_streams(streams: Sequence[Stream], card: ModelCard, source: str) -> list[Stream]:
    """Keep the streams that the model can use, under its names. `source` is for messages."""
    matched, problems = [], []
    for stream in streams:
        same_kind = [name for name in card.streams if kind_of(name) == stream.kind]
        if not same_kind:
            continue
        if _is_only_candidate(stream, streams, same_kind):
            stream = replace(stream, name=same_kind[0])
        problem = _find_problem(stream, card, same_kind)
        if problem:
            problems.append(problem)
        else:
            matched.append(_as_in_training(stream, card))
    if not matched and problems:
        raise InputError(f"{source}: {problems[0]}")
    if not matched:
        raise InputError(
            f"{source}: it holds {streams[0].name}, and the model takes only "
            f"{', '.join(card.streams)}. Give a capture from such a sensor."
        )
    for problem in problems:
        warn(f"a stream was left out: {problem}")
    return sorted(matched, key=lambda stream: stream.name)


def _is_only_candidate(stream: Stream, streams: Sequence[Stream], same_kind: list[str]) -> bool:
    """Whether the model has one stream of this kind, and no other of the recording may be it."""
    candidates = [
        other.name
        for other in streams
        if other.kind == stream.kind
        and (other.name in same_kind or sensor_of(other.name) in _DEFAULT_SENSORS)
    ]
    return len(same_kind) == 1 and candidates == [stream.name]


def _find_problem(stream: Stream, card: ModelCard, same_kind: list[str]) -> str | None:
    if stream.name not in card.streams:
        return (
            f"{stream.name} is not one of the model's streams {', '.join(same_kind)}. Name its "
            "sensor with --sensor, in the manifest or with the `sensor` argument of predict. A "
            "sensor at another position needs a model trained for that position."
        )
    expected = card.streams[stream.name]
    if stream.rate_hz < card.min_rate_hz(stream.name):
        return (
            f"{stream.name} is sampled at {stream.rate_hz:.3g} Hz, too slow for a model trained at "
            f"{expected.lowest_hz:.0f} Hz. Capture at {card.min_rate_hz(stream.name):.0f} Hz or "
            "more, or check the rate that you gave."
        )
    missing = [name for name in expected.channels if name not in stream.channels]
    if missing and (missing == expected.channels or card.needs_every_channel(stream.name)):
        return (
            f"{stream.name} lacks the channels {', '.join(missing)}. Give its columns those names."
        )
    return None


def _as_in_training(stream: Stream, card: ModelCard) -> Stream:
    """Give the stream the model's channels, and warn of what is still unlike training."""
    expected = card.streams[stream.name]
    with collect_warnings(stream.name):
        is_usual = card.is_usual_rate(stream.name, stream.rate_hz)
        warn(
            "a stream's sample rate is unlike any in training, which may reduce accuracy",
            not is_usual,
        )
        unknown = [name for name in stream.channels if name not in expected.channels]
        if unknown and expected.channels and card.needs_every_channel(stream.name):
            warn(f"the model does not know the channels {', '.join(unknown)}, which were left out")
            return select_channels(stream, expected.channels)
    return align_channels(stream, expected.channels)

"""Matching a recording's streams to those that a model was trained on."""

from collections.abc import Sequence
from dataclasses import replace

from harflow.core.errors import InputError
from harflow.core.streams import Stream, kind_of, sensor_of
from harflow.core.warnings import collect_warnings, warn
from harflow.inference.card import ModelCard

# The sensors' names where neither a file nor its manifest gives one.
_DEFAULT_SENSORS = ("imu", "wifi", "radar", "sensor")


def match_streams(streams: Sequence[Stream], card: ModelCard, source: str) -> list[Stream]:
    """Keep the streams that the model can use, under its names. `source` is for messages."""
    matched: dict[str, Stream] = {}
    problems, unwanted = [], []
    for stream in streams:
        same_kind = [name for name in card.streams if kind_of(name) == stream.kind]
        if sensor_of(stream.name) in _DEFAULT_SENSORS and len(same_kind) == 1:
            stream = replace(stream, name=same_kind[0])
        if not same_kind:
            unwanted.append(stream.name)
            continue
        problem = _find_problem(stream, card, same_kind)
        if problem:
            problems.append(problem)
        else:
            matched[stream.name] = stream
    if not matched and problems:
        raise InputError(f"{source}: {problems[0]}")
    if not matched:
        raise InputError(
            f"{source}: it holds {unwanted[0]}, and the model takes only "
            f"{', '.join(card.streams)}. Give a capture from such a sensor."
        )
    for stream in matched.values():
        expected = card.streams[stream.name]
        is_usual = 0.8 * expected.lowest_hz < stream.rate_hz < 1.25 * expected.highest_hz
        with collect_warnings(stream.name):
            warn("a stream's rate is unlike any in training, which may cost accuracy", not is_usual)
    for problem in problems:
        warn(f"a stream was left out: {problem}")
    return [matched[name] for name in sorted(matched)]


def _find_problem(stream: Stream, card: ModelCard, same_kind: list[str]) -> str | None:
    if stream.name not in card.streams:
        return (
            f"{stream.name} is none of the model's {', '.join(same_kind)}. Name it with --sensor."
        )
    expected = card.streams[stream.name]
    if stream.rate_hz < card.min_rate_hz(stream.name):
        return (
            f"{stream.name} comes at {stream.rate_hz:.3g} Hz, too slow for a model trained at "
            f"{expected.lowest_hz:.0f} Hz. Capture at that rate, or check --rate-hz."
        )
    if expected.channels and not set(stream.channels) & set(expected.channels):
        return f"{stream.name} lacks the channels {', '.join(expected.channels)}. Head them so."
    return None

"""A recipe's denoising steps, applied to the streams of a recording."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.lazy_array import LazyArray, is_large
from harflow.core.settings import Steps, StepsByKind
from harflow.core.steps import Step, bind
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, warn

_PIECE_S, _MARGIN_S = 120, 12


def denoise_streams(streams: Iterable[Stream], recipe: StepsByKind) -> Iterator[Stream]:
    """The streams that the recipe knows and can make something of."""
    for stream in streams:
        if stream.kind not in recipe:
            continue
        steps = list(bind("denoise", recipe[stream.kind], f"denoise.{stream.kind}").items())
        with collect_warnings(stream.name):
            try:
                if isinstance(stream.values, LazyArray):
                    stream, steps = _in_pieces(stream, steps)
                for step in steps:
                    stream = _apply(step, stream)
            except UnusableStreamError as reason:
                warn(f"a stream was left out, as {reason}")
                continue
        yield stream


def combine_streams(streams: Iterable[Stream], recipe: Steps) -> list[Stream]:
    """The streams, and those that the recipe makes from several of them."""
    found = {stream.name: stream for stream in streams}
    for name, step in bind("combine", recipe, "combine").items():
        for stream in step(list(found.values())):
            if not isinstance(stream, Stream) or stream.name in found:
                raise InputError(f"The step '{name}' must return a list of Streams with new names.")
            found[stream.name] = stream
    return list(found.values())


def _apply(step: tuple[str, Step], stream: Stream) -> Stream:
    result = step[1](stream)
    if not isinstance(result, Stream):
        raise InputError(f"The step '{step[0]}' must return a harflow.Stream.")
    return result


def _in_pieces(
    stream: Stream, steps: list[tuple[str, Step]]
) -> tuple[Stream, list[tuple[str, Step]]]:
    """A large stream after its first steps, and the steps that are left.

    They see overlapping pieces of it, up to the first step that leaves it slower and small.
    """
    warn(f"a long stream was denoised in pieces of {_PIECE_S} s")
    parts: list[Stream] = []
    taken = len(steps)
    for start_s in np.unique(stream.time_s // _PIECE_S) * _PIECE_S:
        with suppress(UnusableStreamError):
            piece = stream.between(start_s - _MARGIN_S, start_s + _PIECE_S + _MARGIN_S)
            for count, step in enumerate(steps[:taken], start=1):
                piece = _apply(step, piece)
                shape = round(np.ptp(stream.time_s) * piece.rate_hz), *piece.values.shape[1:]
                if not parts and piece.rate_hz < stream.rate_hz and not is_large(shape):
                    taken = count
                    break
            parts.append(piece.between(start_s, start_s + _PIECE_S))
    if not parts:
        raise UnusableStreamError("no piece of it can be used")
    alike = [part for part in parts if part.values.shape[1:] == parts[0].values.shape[1:]]
    warn("pieces with other antennas than the first were left out", len(parts) - len(alike))
    whole: dict[str, Any] = {
        field: np.concatenate([getattr(part, field) for part in alike])
        for field in ("time_s", "values")
    }
    return replace(parts[0], **whole), steps[taken:]

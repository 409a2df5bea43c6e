"""A recipe's denoising steps, applied to the streams of a recording."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.lazy_array import LazyArray, is_large
from harflow.core.settings import TRIM_REST, Steps, StepsByKind
from harflow.core.steps import Step, bind
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, warn

LEFT_OUT = "a stream was left out"
_CHUNK_S = 120
_MARGIN_S = 12


def denoise_streams(streams: Iterable[Stream], recipe: StepsByKind) -> Iterator[Stream]:
    """Denoise each stream whose kind the recipe lists. Skip an unusable one with a warning."""
    for stream in streams:
        if stream.kind not in recipe:
            continue
        steps = list(bind("denoise", recipe[stream.kind], f"denoise.{stream.kind}").items())
        with collect_warnings(stream.name):
            try:
                if steps and steps[0][0] == TRIM_REST:  # It must see the whole of a large stream.
                    stream = _apply(steps.pop(0), stream)
                if isinstance(stream.values, LazyArray):
                    stream, steps = _denoise_in_chunks(stream, steps)
                for step in steps:
                    stream = _apply(step, stream)
            except UnusableStreamError as reason:
                warn(f"{LEFT_OUT}, as {reason}")
                continue
        yield stream


def combine_streams(streams: Iterable[Stream], recipe: Steps) -> list[Stream]:
    """Return the streams, followed by those that the recipe's combine steps derive from them."""
    by_name = {stream.name: stream for stream in streams}
    for name, step in bind("combine", recipe, "combine").items():
        for stream in step(list(by_name.values())):
            if not isinstance(stream, Stream) or stream.name in by_name:
                raise InputError(f"The step '{name}' must return a list of Streams with new names.")
            by_name[stream.name] = stream
    return list(by_name.values())


def _apply(named_step: tuple[str, Step], stream: Stream) -> Stream:
    name, step = named_step
    result = step(stream)
    if not isinstance(result, Stream):
        raise InputError(f"The step '{name}' must return a harflow.Stream.")
    return result


def _denoise_in_chunks(
    stream: Stream, steps: list[tuple[str, Step]]
) -> tuple[Stream, list[tuple[str, Step]]]:
    """Apply the first steps to a large stream in overlapping chunks.

    Chunking ends with the first step whose output has a lower rate and is no longer large. Returns
    the joined result and the remaining steps.
    """
    warn(f"a long stream was denoised in pieces of {_CHUNK_S} s")
    chunks: list[Stream] = []
    n_chunked_steps = [*dict(steps), TRIM_REST].index(TRIM_REST)
    for start_s in np.unique(stream.time_s // _CHUNK_S) * _CHUNK_S:
        with suppress(UnusableStreamError):
            chunk = stream.between(start_s - _MARGIN_S, start_s + _CHUNK_S + _MARGIN_S)
            for n_applied, step in enumerate(steps[:n_chunked_steps], start=1):
                chunk = _apply(step, chunk)
                full_shape = round(np.ptp(stream.time_s) * chunk.rate_hz), *chunk.values.shape[1:]
                if not chunks and chunk.rate_hz < stream.rate_hz and not is_large(full_shape):
                    n_chunked_steps = n_applied
                    break
            chunks.append(_without_margins(chunk, start_s))
    if not chunks:
        raise UnusableStreamError("no piece of it can be used")
    row_shape = chunks[0].values.shape[1:]
    same_shape = [chunk for chunk in chunks if chunk.values.shape[1:] == row_shape]
    warn(
        "pieces of a long stream were left out, as their antennas differ from the first piece's",
        len(chunks) - len(same_shape),
    )
    return _joined(same_shape), steps[n_chunked_steps:]


def _without_margins(chunk: Stream, start_s: float) -> Stream:
    maps = chunk.range_doppler and _without_margins(chunk.range_doppler, start_s)
    return replace(chunk.between(start_s, start_s + _CHUNK_S), range_doppler=maps)


def _joined(chunks: list[Stream]) -> Stream:
    maps = [chunk.range_doppler for chunk in chunks if chunk.range_doppler]
    return replace(
        chunks[0],
        time_s=np.concatenate([chunk.time_s for chunk in chunks]),
        values=np.concatenate([chunk.values for chunk in chunks]),
        range_doppler=_joined(maps) if maps else None,
    )

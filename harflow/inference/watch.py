"""Following a capture with a model while it is being made."""

import time
from collections.abc import Iterator
from functools import partial
from threading import Event

import pandas as pd

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.feeds import Feed, GrowingFile
from harflow.captures.files import File
from harflow.captures.formats import read_file
from harflow.captures.tail import TailReader
from harflow.core.errors import InputError
from harflow.core.streams import Stream
from harflow.core.warnings import suppress_warnings, warn
from harflow.inference.files import group_files, infer_options
from harflow.inference.incremental import IncrementalPredictor
from harflow.inference.matching import match_streams
from harflow.inference.predictor import Predictor
from harflow.inference.silence import Notice, SilenceMonitor

_POLL_S = 0.2
_BACKLOG_BYTES = 2**16  # After a chunk of this size, more may be waiting.
_MAX_UNREADABLE_BYTES = 200_000  # So much that cannot be read will not become readable by growing.


def watch_feed(
    predictor: Predictor,
    feed: Feed,
    options: ReadOptions,
    stop: Event,
    idle_s: float | None = None,
    silence_s: float = 10,
) -> Iterator[pd.DataFrame | Notice]:
    """Yield rows as they become final, until the feed ends, is idle for `idle_s`, or `stop` is set.

    After `silence_s` without a byte, the rows that wait for more samples are given as they stand.
    The caller activates the model.
    """
    reader = TailReader(feed.name, options)
    incremental = IncrementalPredictor(predictor, feed.name, feed.name)
    last_growth = time.monotonic()
    silence = SilenceMonitor(feed.name, silence_s, last_growth)
    while True:
        chunk = feed.read()
        now = time.monotonic()
        last_growth = now if chunk else last_growth
        is_behind = len(chunk) >= _BACKLOG_BYTES
        is_idle = idle_s is not None and now - last_growth >= idle_s and not is_behind
        is_ending = stop.is_set() or feed.has_ended or is_idle
        reader.add(chunk)
        if chunk and not reader.has_started:
            # How a capture is to be read may show only once it has some samples.
            incremental.name, reader.options = _identify(feed, reader, predictor, options)
        samples = _new_samples(reader, is_ending) if chunk or is_ending else []
        samples = _usable(samples, predictor, feed.name, is_first=not incremental.has_samples)
        incremental.add(samples)
        is_paused = now - last_growth >= silence_s
        yield incremental.new_rows(ended=is_ending or is_paused)
        yield from silence.update([] if incremental.is_blind else samples, now)
        if is_ending:
            break
        stop.wait(0 if is_behind else _POLL_S)
    if not reader.has_started:
        yield Notice(f"{feed.name} ended without a sample")


def _identify(
    feed: Feed, reader: TailReader, predictor: Predictor, given: ReadOptions
) -> tuple[str, ReadOptions]:
    """Find the recording's name, and complete the user's options, as `predict` would."""
    if isinstance(feed, GrowingFile):
        with suppress_warnings():
            name, sources = group_files([feed.path], predictor.card, given).popitem()
        return name, sources[0].options
    read = partial(read_file, File.from_bytes(feed.name, reader.unread))
    return feed.name, infer_options(feed.name, read, predictor.card, given)


def _new_samples(reader: TailReader, is_ending: bool) -> list[Stream]:
    try:
        return reader.new_samples(is_ending)
    except CaptureError as error:
        if is_ending or len(reader.unread) > _MAX_UNREADABLE_BYTES:
            raise InputError(f"{reader.name}: {error}") from error
        return []


def _usable(samples: list[Stream], predictor: Predictor, name: str, is_first: bool) -> list[Stream]:
    """A capture that once suited the model may do so again, so the watch goes on."""
    try:
        return match_streams(samples, predictor.card, name) if samples else []
    except InputError:
        if is_first:
            raise
        warn("samples that the model cannot use, for example at too low a rate, were left out")
        return []

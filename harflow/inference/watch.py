"""Following a growing capture file with a model."""

import time
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import pandas as pd

from harflow.captures.capture import CaptureError, ReadOptions
from harflow.captures.tail import TailReader
from harflow.core.errors import InputError
from harflow.core.warnings import suppress_warnings
from harflow.inference.files import group_files
from harflow.inference.incremental import IncrementalPredictor
from harflow.inference.matching import match_streams
from harflow.inference.predictor import Predictor

_POLL_S = 0.5
_PAUSE_S = 10
_MAX_UNREADABLE_BYTES = 200_000  # So much that cannot be read will not become readable by growing.


def watch_file(
    predictor: Predictor, path: Path, options: ReadOptions, idle_s: float | None, stop: Event
) -> Iterator[pd.DataFrame]:
    """Yield rows as they become final, until `stop` is set or the file is idle for `idle_s`.

    When the file pauses, the rows that wait for more samples are given as they stand. The caller
    activates the model.
    """
    if not path.is_file():
        raise InputError(f"{path} is not a file. Start the capture first.")
    reader = incremental = None
    size = -1
    last_growth = time.monotonic()
    while True:
        previous_size, size = size, path.stat().st_size
        if size != previous_size:
            last_growth = time.monotonic()
        quiet_s = time.monotonic() - last_growth
        is_ending = stop.is_set() or (idle_s is not None and quiet_s >= idle_s)
        if reader is None or incremental is None:
            # How a file is to be read may show only once it has some samples.
            with suppress_warnings():
                name, sources = group_files([path], predictor.card, options).popitem()
            reader = TailReader(path, sources[0].options)
        position = reader.position
        try:
            samples = reader.new_samples()
            if samples:
                incremental = incremental or IncrementalPredictor(predictor, name)
                incremental.add(match_streams(samples, predictor.card, str(path)))
        except CaptureError as error:
            if is_ending or size - position > _MAX_UNREADABLE_BYTES:
                raise InputError(f"{path}: {error}") from error
        is_behind = position < reader.position < size and not stop.is_set()
        if incremental is not None:
            yield incremental.new_rows(ended=not is_behind and (is_ending or quiet_s >= _PAUSE_S))
        if is_ending and not is_behind:
            return
        stop.wait(0 if is_behind else _POLL_S)

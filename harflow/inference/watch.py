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
from harflow.inference.incremental import IncrementalPredictor
from harflow.inference.inputs import recordings_at, usable
from harflow.inference.predictor import Predictor

_POLL_S, _PAUSE_S = 0.5, 10
_ENOUGH_BYTES = 200_000  # So much that cannot be read will not become readable by growing.


def watch(
    predictor: Predictor, path: Path, options: ReadOptions, idle_s: float | None, stop: Event
) -> Iterator[pd.DataFrame]:
    """Rows as they settle, until `stop` is set or the file has not grown for `idle_s`.

    When it pauses, the rows that wait for more samples are given as they stand.
    """
    if not path.is_file():
        raise InputError(f"{path} is not a file. Start the capture first.")
    reader = watcher = None
    size, grown = -1, time.monotonic()
    while True:
        if size != (size := path.stat().st_size):
            grown = time.monotonic()
        quiet_s = time.monotonic() - grown
        last = stop.is_set() or (idle_s is not None and quiet_s >= idle_s)
        if reader is None or watcher is None:
            # How a file is to be read may show only once it has some samples.
            with suppress_warnings():
                ((name, (source, *_)),) = recordings_at([path], predictor.card, options).items()
            reader = TailReader(path, source.options)
        read = reader.position
        try:
            if samples := reader.new_samples():
                watcher = watcher or IncrementalPredictor(predictor, name)
                watcher.add(usable(samples, predictor.card, str(path)))
        except CaptureError as fault:
            if last or size - read > _ENOUGH_BYTES:
                raise InputError(f"{path}: {fault}") from fault
        behind = read < reader.position < size and not stop.is_set()
        if watcher is not None:
            yield watcher.rows(ended=not behind and (last or quiet_s >= _PAUSE_S))
        if last and not behind:
            return
        stop.wait(0 if behind else _POLL_S)

"""Following a growing capture file with a model."""

import time
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import pandas as pd

from harflow.captures.capture import CaptureError, Hints
from harflow.captures.following import Follower
from harflow.core.errors import InputError
from harflow.core.notes import muted
from harflow.method.gathering import recordings_at, usable
from harflow.method.predictor import Predictor
from harflow.method.watching import Watcher

_POLL_S, _PAUSE_S = 0.5, 10
_ENOUGH_BYTES = 200_000  # So much that cannot be read will not become readable by growing.


def watch(
    predictor: Predictor, path: Path, hints: Hints, idle_s: float | None, stop: Event
) -> Iterator[pd.DataFrame]:
    """Rows as they settle, until `stop` is set or the file has not grown for `idle_s`.

    When it pauses, the rows that wait for more samples are given as they stand.
    """
    if not path.is_file():
        raise InputError(f"{path} is not a file. Start the capture first.")
    follower = watcher = None
    size, grown = -1, time.monotonic()
    while True:
        if size != (size := path.stat().st_size):
            grown = time.monotonic()
        quiet_s = time.monotonic() - grown
        last = stop.is_set() or (idle_s is not None and quiet_s >= idle_s)
        if follower is None or watcher is None:
            # How a file is to be read may show only once it has some samples.
            with muted():
                ((name, (source, *_)),) = recordings_at([path], predictor.card, hints).items()
            follower = Follower(path, source.hints)
        read = follower.position
        try:
            if samples := follower.new_samples():
                watcher = watcher or Watcher(predictor, name)
                watcher.add(usable(samples, predictor.card, str(path)))
        except CaptureError as fault:
            if last or size - read > _ENOUGH_BYTES:
                raise InputError(f"{path}: {fault}") from fault
        behind = read < follower.position < size and not stop.is_set()
        if watcher is not None:
            yield watcher.rows(ended=not behind and (last or quiet_s >= _PAUSE_S))
        if last and not behind:
            return
        stop.wait(0 if behind else _POLL_S)

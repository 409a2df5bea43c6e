"""What `harflow watch` does with rows and notices: print them, and send on the urgent ones."""

import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from threading import Event

import pandas as pd

from harflow.core.warnings import collect_warnings
from harflow.inference.silence import Notice
from harflow.report import predictions
from harflow.report.inspection import print_new_warnings
from harflow.report.terminal import escape_controls

Send = Callable[[str, str], None]
_MIN_LIVE_S = 60  # A watch that ends sooner was a replay or a trial, and nobody relied on it.


def stop_on_signal() -> Event:
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


@contextmanager
def notifying(urls: Sequence[str]) -> Iterator[Send]:
    """Give a function that sends a title and a body. It also tells when a live watch has ended."""
    if not urls:
        yield lambda title, body: None
        return
    from harflow.inference.notifications import Notifier

    started = time.monotonic()
    with Notifier(urls, _print_warning, "--notify") as notifier:
        try:
            yield notifier.send
        finally:
            if time.monotonic() - started > _MIN_LIVE_S:
                notifier.send("harflow has stopped", "The watch has ended. It finds no more falls.")


def relay(events: Iterable[pd.DataFrame | Notice], send: Send) -> None:
    printed: set[str] = set()
    with collect_warnings() as caught:
        for event in events:
            if isinstance(event, Notice):
                _print_warning(event.text)
                if event.is_urgent:
                    send("harflow: signal", escape_controls(event.text))
            elif len(event):
                for alarm in event[event["alarm"]].itertuples():
                    send("harflow: FALL", _describe(alarm.recording, alarm.start_s, alarm.end_s))
                predictions.print_json(event)
            print_new_warnings(caught, printed)


def _describe(recording: str, start_s: float, end_s: float) -> str:
    now = datetime.now().astimezone()
    return (
        f"Fall alarm at {now:%Y-%m-%d %H:%M:%S %Z}: {escape_controls(recording)}, "
        f"{start_s:.1f} to {end_s:.1f} s"
    )


def _print_warning(text: str) -> None:
    """One write, since the threads of deliveries print too."""
    sys.stderr.write(f"warning: {escape_controls(text)}\n")

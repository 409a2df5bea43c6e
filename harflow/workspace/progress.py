"""What a run reports of itself on standard error."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TaskID

from harflow.workspace.outputs import Checked, StageOutput

OutputT = TypeVar("OutputT", bound=StageOutput | Checked)

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

_LOG_EVERY_S = 15.0
# Stages that run side by side share one display, as a terminal can show only one.
_bars = Progress(
    *Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True
)
_bars_lock = Lock()


def reported(output: OutputT) -> OutputT:
    """Print what a task did and its warnings, and return its output."""
    task, summary = output.task, output.summary
    if isinstance(output, Checked):
        console.print(f"{task:<9} found {len(summary.warnings) or 'nothing'}", style="bold")
    else:
        console.print(f"{task:<9} {summary} ({summary.seconds:.1f} s)", style="bold")
    for warning in summary.warnings:
        console.print(f"  warning: {warning}", style="yellow")
    return output


def print_warning(text: str) -> None:
    console.print(f"warning: {text}", style="yellow")


def track(finished: Iterable[Any], title: str, total: int) -> None:
    """Wait for the jobs, with a bar in a terminal, and in a log a line now and then."""
    if console.is_terminal:
        with _bar(title, total) as bar:
            for _ in finished:
                _bars.advance(bar)
        return
    last_logged = time.monotonic()
    for count, _ in enumerate(finished, start=1):
        if time.monotonic() - last_logged > _LOG_EVERY_S:
            console.print(f"{title:<9} {count} of {total}")
            last_logged = time.monotonic()


@contextmanager
def _bar(title: str, total: int) -> Iterator[TaskID]:
    with _bars_lock:
        bar = _bars.add_task(title, total=total)
        _bars.start()
    try:
        yield bar
    finally:
        with _bars_lock:
            _bars.remove_task(bar)
            if not _bars.tasks:
                _bars.stop()

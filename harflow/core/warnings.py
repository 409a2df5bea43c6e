"""Warnings about the data. They are kept with the results, so that a cached run repeats them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import SupportsInt

_MAX_SOURCES_SHOWN = 4


@dataclass(frozen=True)
class DataWarning:
    """One repair or inference. Equal repairs share their `text`, so that they can be summed."""

    text: str
    count: int
    about: str


@dataclass(frozen=True)
class _Collector:
    about: str
    caught: list[DataWarning] = field(default_factory=list)


_collector: ContextVar[_Collector | None] = ContextVar("collector", default=None)


def warn(text: str, count: SupportsInt = 1) -> None:
    """Report what was done to the data, and how often. A count of zero reports nothing."""
    collector = _collector.get()
    if int(count) and collector:
        collector.caught.append(DataWarning(text, int(count), collector.about))


@contextmanager
def collect_warnings(about: str = "") -> Iterator[list[DataWarning]]:
    """Collect the warnings about one file or stream, and pass them on unless the work fails."""
    collector = _Collector(about)
    token = _collector.set(collector)
    try:
        yield collector.caught
    finally:
        _collector.reset(token)
    outer = _collector.get()
    if outer:
        outer.caught.extend(collector.caught)


@contextmanager
def suppress_warnings() -> Iterator[None]:
    """Pass no warning on, for work that is only an attempt or that keeps its warnings itself."""
    token = _collector.set(None)
    try:
        yield
    finally:
        _collector.reset(token)


def summarise_warnings(caught: Iterable[DataWarning], name_sources: bool) -> list[str]:
    """Write one line for each kind of warning, with its count and perhaps what it is about."""
    by_text: dict[str, list[DataWarning]] = defaultdict(list)
    for warning in caught:
        by_text[warning.text].append(warning)
    lines = []
    for text, group in by_text.items():
        count = sum(warning.count for warning in group)
        sources = list(dict.fromkeys(warning.about for warning in group if warning.about))
        times = f"{count} times" if count > 1 else ""
        detail = " in ".join(filter(None, [times, _shortened(sources) if name_sources else ""]))
        lines.append(f"{text} ({detail})" if detail else text)
    return lines


def issue_warnings(caught: Iterable[DataWarning]) -> None:
    """Give each kind of warning as a `UserWarning` to the program that called the caller."""
    for message in summarise_warnings(caught, name_sources=True):
        warnings.warn(message, stacklevel=3)


def _shortened(sources: list[str]) -> str:
    hidden = len(sources) - _MAX_SOURCES_SHOWN
    return ", ".join(sources[:_MAX_SOURCES_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")

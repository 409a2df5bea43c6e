"""Warnings about the data, kept with the results so that a cached run repeats them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass(frozen=True)
class DataWarning:
    """One repair or inference. Equal repairs share their `text`, so that they can be summed."""

    text: str
    count: int
    about: str


@dataclass(frozen=True)
class _Listener:
    about: str
    caught: list[DataWarning] = field(default_factory=list)


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


def warn(text: str, count: SupportsInt = 1) -> None:
    """Say what was done to the data, and how often. A count of zero says nothing."""
    if int(count) and (listener := _listener.get()):
        listener.caught.append(DataWarning(text, int(count), listener.about))


@contextmanager
def collect_warnings(about: str = "") -> Iterator[list[DataWarning]]:
    """Collect the notes about one file or stream, and pass them on unless the work fails."""
    listener = _Listener(about)
    token = _listener.set(listener)
    try:
        yield listener.caught
    finally:
        _listener.reset(token)
    if outer := _listener.get():
        outer.caught.extend(listener.caught)


@contextmanager
def suppress_warnings() -> Iterator[None]:
    """Let no note out: the work is only a trial, or its notes are kept in another way."""
    token = _listener.set(None)
    try:
        yield
    finally:
        _listener.reset(token)


def summarise_warnings(caught: Iterable[DataWarning], several: bool) -> list[str]:
    """Each kind of note once, with its count, and its place if there are `several` streams."""
    kinds: dict[str, list[DataWarning]] = defaultdict(list)
    for each in caught:
        kinds[each.text].append(each)
    told = []
    for text, alike in kinds.items():
        count = sum(each.count for each in alike)
        places = list(dict.fromkeys(each.about for each in alike if each.about and several))
        place = ", ".join(places[:4]) + (f" and {len(places) - 4} more" if places[4:] else "")
        detail = " in ".join(filter(None, [f"{count} times" if count > 1 else "", place]))
        told.append(f"{text} ({detail})" if detail else text)
    return told

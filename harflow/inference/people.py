"""The levels of each person's recordings, for a model that standardises over them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from harflow.captures.manifest import Recording
from harflow.core.errors import InputError
from harflow.core.levels import Levels, measure_levels, pooled_levels
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings, suppress_warnings, warn
from harflow.inference.card import ModelCard
from harflow.inference.files import read_sources
from harflow.inference.matching import match_streams

_ENOUGH = 0.75  # of the time that one example of each class takes


class Person:
    """The levels of one person's samples so far.

    A few seconds would show the level of one gesture, and not of the person. Until there are more,
    the card's levels stand in. Those of an adapted model also stand for a person without a name.
    """

    def __init__(self, card: ModelCard, n_classes: int, is_named: bool = False) -> None:
        example_s = card.clip_s[0] if card.clip_s else card.preprocessing.windows.length_s
        self._card = card
        self._enough_s = _ENOUGH * n_classes * example_s
        self._is_adapted_to = bool(card.example_digests) and not is_named
        self._seconds: dict[str, float] = defaultdict(float)
        self._levels: dict[str, Levels] = {}

    def add(self, streams: Iterable[Stream]) -> None:
        """Take more samples, under the model's names for their streams."""
        for stream in streams:
            if stream.name in self._card.levels:
                new = measure_levels(stream.channels, stream.curves())
                self._levels[stream.name] = pooled_levels([self._levels.get(stream.name, {}), new])
                self._seconds[stream.name] += len(stream.time_s) / stream.rate_hz

    def with_levels(self, streams: Sequence[Stream]) -> list[Stream]:
        return [replace(stream, subject_levels=self.levels_of(stream.name)) for stream in streams]

    def levels_of(self, name: str) -> Levels | None:
        if name not in self._card.levels or self._is_adapted_to:
            return self._card.levels.get(name)
        if self._seconds[name] >= self._enough_s:
            return self._levels[name]
        with collect_warnings(name):
            warn(
                "there are too few of a person's recordings to standardise over, so the levels "
                "stored in the model were used. Give more recordings at once, or use harflow adapt",
                not self._card.example_digests,
            )
        return self._card.levels[name]


def measure_people(
    card: ModelCard, n_classes: int, recordings: Iterable[tuple[str, Callable[[], list[Stream]]]]
) -> dict[str, Person]:
    """Go through pairs of a subject and a way to read a recording, if the model has levels."""
    people: dict[str, Person] = defaultdict(lambda: Person(card, n_classes))
    for subject, read in recordings if card.levels else []:
        person = people.setdefault(subject, Person(card, n_classes, is_named=bool(subject)))
        with suppress_warnings(), suppress(InputError):
            person.add(match_streams(read(), card, ""))
    return people


def people_by_recording(
    card: ModelCard, n_classes: int, recordings: Sequence[Recording]
) -> dict[str, Person]:
    """Find the person of each recording of a manifest."""
    readers = ((item.subject, partial(read_sources, item.sources)) for item in recordings)
    people = measure_people(card, n_classes, readers)
    return {item.name: people[item.subject] for item in recordings}

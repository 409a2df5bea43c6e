"""Who does what, where, and for how long."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harflow.core.settings import SceneName
from harflow.simulate import routines
from harflow.simulate.activities import ACTIVITIES, DURATION_S, perform
from harflow.simulate.body import Body, Person
from harflow.simulate.routines import Annotation

Dice = Callable[[int], np.random.Generator]


@dataclass(frozen=True)
class Take:
    """One recording: a clip that its `name` labels, or one with annotations."""

    name: str
    body: Body
    duration_s: float
    rng: np.random.Generator
    annotations: Sequence[Annotation] = ()


@dataclass(frozen=True)
class Scene:
    """`takes` gives one person's recordings in one room, with `dice` for each by its number."""

    takes: Callable[[Person, float, Dice], Iterator[Take]]
    duration_s: float
    subjects: int
    rooms: int


def _clips(person: Person, duration_s: float, dice: Dice) -> Iterator[Take]:
    for number, activity in enumerate(ACTIVITIES):
        rng = dice(number)
        yield Take(activity, perform(activity, person, rng), duration_s, rng)


def _home(person: Person, duration_s: float, dice: Dice) -> Iterator[Take]:
    rng = dice(0)
    acts = routines.day(duration_s * person.pace, rng)
    body, annotations = routines.follow(acts, person, duration_s, rng)
    yield Take("day", body, duration_s, rng, annotations)


SCENES: dict[SceneName, Scene] = {
    "clips": Scene(_clips, DURATION_S, subjects=5, rooms=2),
    "home": Scene(_home, 45, subjects=3, rooms=3),
}

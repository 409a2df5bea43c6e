"""The simulated scenes: their trials, durations, numbers of subjects and rooms, and sensors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harflow.core.settings import SceneName
from harflow.simulate import hands, routines, sensors
from harflow.simulate.activities import ACTIVITIES, DURATION_S, Gait, perform
from harflow.simulate.body import Body, Person
from harflow.simulate.routines import Annotation
from harflow.simulate.sensors import Sensor

RngFactory = Callable[[int], np.random.Generator]

_DEFAULT_SENSORS = sensors.WIFI, sensors.IMU, sensors.FMCW, sensors.CW, sensors.UWB
_GAITS = {
    "walk": Gait(),
    "slow_walk": Gait(speed=0.28, stride_hz=0.6, swing_rad=0.25),
    "limp": Gait(speed=0.4, stride_hz=0.7, swing_rad=0.3, limp=0.8),
    "small_steps": Gait(speed=0.25, stride_hz=1.3, swing_rad=0.12, bounce=0.004),
    "hop": Gait(speed=0.4, stride_hz=0.8, swing_rad=0.05, bounce=0.04),
}


@dataclass(frozen=True)
class SimulatedRecording:
    """One recording: a clip that its `name` labels, or one with annotations."""

    name: str
    target: Body | hands.Hand
    duration_s: float
    rng: np.random.Generator
    annotations: Sequence[Annotation] = ()


@dataclass(frozen=True)
class Scene:
    """A data set to simulate. `recordings` yields one person's recordings in one room.

    It is given a function that returns the random generator for a trial's number.
    """

    recordings: Callable[[Person, float, RngFactory], Iterator[SimulatedRecording]]
    duration_s: float
    subjects: int
    rooms: int
    sensors: Sequence[Sensor] = _DEFAULT_SENSORS


def _clips(person: Person, duration_s: float, make_rng: RngFactory) -> Iterator[SimulatedRecording]:
    for number, activity in enumerate(ACTIVITIES):
        rng = make_rng(number)
        yield SimulatedRecording(activity, perform(activity, person, rng), duration_s, rng)


def _home(person: Person, duration_s: float, make_rng: RngFactory) -> Iterator[SimulatedRecording]:
    rng = make_rng(0)
    yield _annotated("day", routines.day(duration_s * person.pace, rng), person, duration_s, rng)


def _routine(
    person: Person, duration_s: float, make_rng: RngFactory
) -> Iterator[SimulatedRecording]:
    for number in range(2):
        rng = make_rng(number)
        actions = routines.day(duration_s * person.pace, rng, rests=False)
        yield _annotated(f"routine{number + 1}", actions, person, duration_s, rng)


def _gaits(person: Person, duration_s: float, make_rng: RngFactory) -> Iterator[SimulatedRecording]:
    """Yield one trial: each gait in a random order, and then a fall."""
    rng = make_rng(0)
    gait_duration_s = max(duration_s * person.pace - 4, 5) / len(_GAITS)
    actions = [
        routines.walking(gait_duration_s, _GAITS[name], name)
        for name in rng.permutation(list(_GAITS))
    ]
    yield _annotated("gaits", [*actions, routines.falling(9)], person, duration_s, rng)


def _gestures(
    person: Person, duration_s: float, make_rng: RngFactory
) -> Iterator[SimulatedRecording]:
    for number in range(2):
        rng = make_rng(number)
        size = person.height_m / Person().height_m
        hand, annotations = hands.gesturing(size, person.pace, duration_s, rng)
        yield SimulatedRecording(f"gestures{number + 1}", hand, duration_s, rng, annotations)


def _annotated(
    name: str,
    actions: list[routines.Action],
    person: Person,
    duration_s: float,
    rng: np.random.Generator,
) -> SimulatedRecording:
    body, annotations = routines.perform_actions(actions, person, duration_s, rng)
    return SimulatedRecording(name, body, duration_s, rng, annotations)


SCENES: dict[SceneName, Scene] = {
    "clips": Scene(_clips, DURATION_S, subjects=5, rooms=2),
    "room": Scene(_clips, DURATION_S, subjects=5, rooms=2, sensors=(sensors.WIFI, sensors.IMU)),
    "home": Scene(_home, 45, subjects=3, rooms=3),
    "routine": Scene(_routine, 35, subjects=4, rooms=1, sensors=(sensors.FMCW, sensors.IMU)),
    "gaits": Scene(_gaits, 45, 4, 1, (sensors.FMCW, *sensors.UWB_NETWORK, sensors.IMU)),
    "gestures": Scene(_gestures, 28, subjects=5, rooms=1, sensors=(sensors.UWB, sensors.BRACELET)),
}

"""The tutorial's folder: what a phone on a belt would have recorded, with no manifest yet."""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from harflow.simulate import activities, imu
from harflow.simulate.body import Body, Person
from harflow.simulate.room import Room
from harflow.simulate.routines import Action, falling, perform_actions, standing, walking

_RATE_HZ = 100
_CLIP_S = 8
_LEAD_S = 2  # The recording starts when the activity is under way.
_TRIALS = 3
_JOG = activities.Gait(speed=1.0, stride_hz=1.6, swing_rad=0.5, bounce=0.016)
# Each makes an action that lasts for about so many seconds.
_ACTIONS: dict[str, Callable[[float], Action]] = {
    "walk": walking,
    "stand": standing,
    "jog": lambda duration_s: walking(duration_s, _JOG),
    "fall": falling,
}
# One file has the wrong label in its name, for the report to find.
_MISNAMED = {"s02/stand_3.csv": "s02/walk_4.csv"}


def write_phone_recordings(folder: Path, subjects: int, long_s: float) -> int:
    """Write each subject's clips, and one long recording of another person. Count the files."""
    rng = np.random.default_rng(0)
    room = Room.random(rng)

    def write(name: str, person: Person, actions: Sequence[Action], duration_s: float) -> None:
        performing, _ = perform_actions(actions, person, _LEAD_S + duration_s, rng)
        body = Body(person, lambda time_s: performing.pose(time_s + _LEAD_S))
        file = folder / _MISNAMED.get(name, name)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(imu.capture(body, room, duration_s, rng, _RATE_HZ))

    trials = list(product(_ACTIONS, range(1, _TRIALS + 1)))
    for number in range(1, subjects + 1):
        person = Person.random(rng)
        for label, trial in trials:
            wait_s = _LEAD_S + rng.uniform(1, 4) if label == "fall" else 0
            actions = standing(wait_s), _ACTIONS[label](2 * _CLIP_S)
            write(f"s{number:02}/{label}_{trial}.csv", person, actions, _CLIP_S)
    write("new_person.csv", Person(), _outing(long_s, rng), long_s)
    return subjects * len(trials) + 1


def _outing(duration_s: float, rng: np.random.Generator) -> list[Action]:
    """Walk, stand and jog in turn, with one fall in the second half."""
    actions: list[Action] = []
    while sum(action.duration_s for action in actions) < duration_s:
        actions += (_ACTIONS[label](rng.uniform(20, 50)) for label in ("walk", "stand", "jog"))
    ends_s = np.cumsum([action.duration_s for action in actions])
    position = int(np.searchsorted(ends_s, duration_s / 2)) + 1
    return [*actions[:position], standing(3), falling(6), standing(5), *actions[position:]]
